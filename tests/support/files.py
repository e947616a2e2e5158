import openpyxl

from gdr_core import Answer, ReadOptions, Session, Verdict


def repair(path, cells, **options):
    """Export the file with these answers. Returns the new file and the warnings."""
    session = Session.create(None, path, options=ReadOptions(**options))
    session.record(
        [Answer(row=row, column=column, verdict=Verdict.REPLACE, value=value) for (row, column), value in cells.items()]
    )
    return path.with_stem("out"), session.export(path.with_stem("out"))


def saved(tmp_path, content, name="in.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def workbook_of(tmp_path, rows, formats=None, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, number_format in (formats or {}).items():
        book.active[address].number_format = number_format
    for span in merged:
        book.active.merge_cells(span)
    book.save(tmp_path / "in.xlsx")
    return tmp_path / "in.xlsx"
