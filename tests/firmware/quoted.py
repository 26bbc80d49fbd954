"""quoted.py PAGE FOLDER: each C example in the page must be a piece of a program in the folder."""

import re
import sys
from pathlib import Path

page, folder = map(Path, sys.argv[1:])
programs = [path.read_text() for path in folder.rglob("*.c")]
examples = re.findall(r"^```c\n(.*?)^```", page.read_text(), re.M | re.S)
strays = [example for example in examples if not any(example in text for text in programs)]
for example in strays:
    print(f"{page}: no program has this example:\n{example}")
sys.exit(1 if strays or not examples else 0)
