"""The manual page keeps up with the command."""

import re
from pathlib import Path

from support import Case, picket

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "picket.1").read_text().replace("\\-", "-")


class Manual(Case):
    def test_every_subcommand_and_option_is_described(self) -> None:
        sections = dict(re.findall(r"(?ms)^\.SS picket (\w+)\n(.*?)(?=^\.S[SH])", PAGE))
        listed = picket("--help").stdout.partition("Subcommands:\n")[2].partition("\n\n")[0]
        self.assertEqual(sections.keys(), {line.split()[0] for line in listed.splitlines()})
        for name, section in sections.items():
            with self.subTest(name):
                offered = re.findall(r"(?m)^  (?:-., |    )(--[\w-]+)", picket(name, "-h").stdout)
                described = re.findall(r"(?m)^\.TP\n.*?(--[\w-]+)", section)
                self.assertEqual(set(described), set(offered) - {"--help"})
