-- Tables that grow and shrink, strings, closures, coroutines and the collector.

local function tree(depth)
  return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) }
end

local function count(node)
  return node[1] and 1 + count(node[1]) + count(node[2]) or 1
end

local nodes = 0
for depth = 4, 14 do
  nodes = nodes + count(tree(depth))
end
print("nodes", nodes)

local words = {}
for i = 1, 20000 do
  words[i] = string.rep(string.char(97 + i % 26), i % 60) .. i * 7919 % 10007
end
table.sort(words)
local text = table.concat(words, " "):gsub("%d+", function(digits) return #digits end)
local hash = 0
for word in text:gmatch("%S+") do
  hash = (hash * 31 + #word + word:byte(-1)) % 1000003
end
print("text", #text, hash)

local function multiples(step)
  return coroutine.wrap(function()
    for i = 1, 20 do coroutine.yield(function() return i * step end) end
  end)
end

local sum = 0
for step = 1, 500 do
  for value in multiples(step) do sum = sum + value() end
  if step % 100 == 0 then collectgarbage() end
end
print("sum", sum)
