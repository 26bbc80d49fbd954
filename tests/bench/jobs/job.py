"""Builds records, writes and reads them as JSON, and indexes their words."""
import json
import re

total = 0
for batch in range(3):
    text = json.dumps(
        [
            {"id": i, "name": f"item-{i * (batch + 1)}", "tags": [f"t{j}" for j in range(i % 7)]}
            for i in range(40000)
        ]
    )
    index: dict[str, list[int]] = {}
    for record in json.loads(text):
        for word in re.split("-", record["name"]) + record["tags"]:
            index.setdefault(word.upper(), []).append(record["id"])
    total += sum(len(word) * len(ids) for word, ids in sorted(index.items()))
print(total)
