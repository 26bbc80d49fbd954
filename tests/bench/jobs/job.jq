# Builds objects, writes and reads them as text, then groups and sorts them.
[range(45000) | {id: ., kind: "k\(. * 7919 % 499)", tags: [range(. % 5) | "t\(.)"]}]
| tojson | fromjson
| group_by(.kind)
| map({kind: .[0].kind, size: length, tags: (map(.tags[]) | unique | join(","))})
| sort_by(.size, .kind)
| [length, (map(.size + (.tags | length)) | add)]
