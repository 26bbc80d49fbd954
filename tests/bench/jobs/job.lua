-- Short-lived trees, closures and strings, beside a table that lasts.
local function tree(depth)
    if depth == 0 then return {} end
    return { tree(depth - 1), tree(depth - 1) }
end

local function count(node)
    return node[1] and 1 + count(node[1]) + count(node[2]) or 1
end

local lasting, total = tree(15), 0
for round = 1, 24 do
    total = total + count(tree(13))
    local words, index = {}, {}
    for i = 1, 8000 do
        local word = ("w%d"):format(i * round) .. ("x"):rep(i % 40)
        words[#words + 1] = word
        index[word] = function() return #word end
    end
    for word in table.concat(words, " "):gmatch("%S+") do
        total = total + index[word]()
    end
end
print(total, count(lasting))
