"""Small xlsx files, with numbers and text mixed in a column as a spreadsheet stores them."""

import zipfile
from xml.sax.saxutils import escape

_OFFICE = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_OFFICE}/officeDocument/2006/relationships"
_MAIN = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"'


def _cell(reference, value):
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return "" if value is None else f'<c r="{reference}"><v>{value}</v></c>'


def write_workbook(path, **sheets):
    listed = links = ""
    with zipfile.ZipFile(path, "w") as archive:
        for number, (name, rows) in enumerate(sheets.items(), 1):
            body = ""
            for line, row in enumerate(rows, 1):
                cells = "".join(_cell(f"{letter}{line}", value) for letter, value in zip("ABCDEFGH", row))
                body += f'<row r="{line}">{cells}</row>'
            part = f"worksheets/sheet{number}.xml"
            archive.writestr(f"xl/{part}", f"<worksheet {_MAIN}><sheetData>{body}</sheetData></worksheet>")
            listed += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
            links += f'<Relationship Id="r{number}" Type="{_RELATIONS}/worksheet" Target="{part}"/>'
        relations = f'xmlns:r="{_RELATIONS}"'
        archive.writestr("xl/workbook.xml", f"<workbook {_MAIN} {relations}><sheets>{listed}</sheets></workbook>")
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        content = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
        archive.writestr("[Content_Types].xml", f'<Types><Override ContentType="{content}"/></Types>')
    return str(path)
