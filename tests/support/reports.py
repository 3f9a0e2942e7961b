"""Reading an HTML report as a browser would."""

import re
from html.parser import HTMLParser
from pathlib import Path

from support.running import by_script_name


class Report(HTMLParser):
    """`text` is what is read, `tags` the elements, `links` all that they point to, and `rows` the tables' cells."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links, self.rows, self._tag = "", [], [], [], ""
        self.source = Path(path).read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self._tag = tag
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "srcset", "data")]
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        self._tag = ""

    def handle_data(self, data):
        data = by_script_name(data)
        self.text += data + "\n"
        if self._tag in ("td", "th"):
            self.rows[-1].append(data)

    def row(self, heading):
        """The other cells of the first row that starts so."""
        return next(row[1:] for row in self.rows if row[:1] == [heading])


def boxes(path):
    return re.findall(r'<p class="(warning|conclusion)">(.*?)</p>', Report(path).source)
