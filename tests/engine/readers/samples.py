"""Small files with invented values, and ways to write them."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from crrlens.errors import InputError
from crrlens.readers import Upload, load

HOLDINGS = """\
crr_id,holder,source,sink,mw,time_of_use,start_date,end_date,hedge_type,price_usd_per_mw
007,Peña Power,NA,B,1250.5,ON,2025-01-02,2025-01-31,obligation,1234.5
8,Zenith,B,C,10,OFF,2025-02-01,2025-02-28,option,-500
"""
PRICES = """\
interval_start,node,mcc_usd_per_mwh
2025-01-02T00:00:00-08:00,Peña,1234.5
2025-01-02T13:00:00-08:00,007,-500
2025-07-31T23:00:00-07:00,NA,0.25
"""
CRR_HEADER = "crr_id,holder,source,sink,mw,time_of_use,start_date,end_date"


def upload(text, name="file.csv"):
    return Upload(name, text.encode() if isinstance(text, str) else text)


def table_of(name, *texts, **options):
    return load(*(upload(text, f"file{n}.csv") for n, text in enumerate(texts, 1)), **options).table(name)


def problems_of(*sources, **options):
    with pytest.raises(InputError) as caught:
        load(*(upload(each) if isinstance(each, str | bytes) else each for each in sources), **options)
    return caught.value.problems


def places(problems):
    return [(problem.row, problem.column) for problem in problems]


def notes_of(case):
    return "\n".join(f"{note.level}: {note.text}" for note in case.notes)


def utc(*stamps):
    return [pd.Timestamp(stamp, tz="UTC") for stamp in stamps]


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, compression)
    return stream.getvalue()


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def oasis_refusal(code=1000, text="No data returned for the specified selection"):
    error = f"<m:ERROR><m:ERR_CODE>{code}</m:ERR_CODE><m:ERR_DESC>{text}</m:ERR_DESC></m:ERROR>"
    return f'<?xml version="1.0"?><m:OASISReport xmlns:m="x">{error}</m:OASISReport>'


def lines(*rows, name="file.csv"):
    return upload("\n".join(rows) + "\n", name)


def warnings_of(case):
    return [note.text for note in case.notes if note.level == "warning"]


def oasis_xml(report, *records, market="DAM"):
    header = f"<REPORT_HEADER><REPORT>{report}</REPORT><MKT_TYPE>{market}</MKT_TYPE></REPORT_HEADER>"
    cells = ("".join(f"<{tag}>{text}</{tag}>" for tag, text in record.items()) for record in records)
    data = "\n".join(f"<REPORT_DATA>{each}</REPORT_DATA>" for each in cells)
    return upload(
        '<?xml version="1.0"?>\n<OASISReport xmlns="http://www.caiso.com/soa/OASISReport_v1.xsd">'
        "<MessageHeader><Source>OASIS</Source></MessageHeader><MessagePayload><RTO><name>CAISO</name>"
        f"<REPORT_ITEM>{header}\n{data}</REPORT_ITEM></RTO></MessagePayload></OASISReport>",
        "report.xml",
    )
