"""Small files of the binary formats, made by their specifications."""

import io
import struct
import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

import numpy as np

from tests.signals import synthesize

FS = 250
MV = np.round(synthesize(8, FS).signal, 3)
MICROVOLTS = np.round(MV * 1000).astype(np.int16)
TIME_S = np.arange(len(MV)) / FS
WAVE = np.round(np.sin(TIME_S), 3)  # lively, and no ECG
PERSON = "Ada Example"


def atc(leads, encoding=1, extra=()):
    """`leads` are in microvolts, by the last character of their block's name."""
    blocks = [(b"info", PERSON.encode().ljust(264, b"\0"))]
    blocks += [(b"fmt ", struct.pack("<BHHBH", encoding, FS, 500, 14, 0)), *extra]
    blocks += [(f"ecg{n}".encode(), (2 * uv).astype("<i2").tobytes()) for n, uv in leads.items()]
    parts = [name + struct.pack("<I", len(content)) + content for name, content in blocks]
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(part + struct.pack("<I", sum(part)) for part in parts)


def ishne(leads, stated=None, comment=b"about Ada Example"):
    """`leads` are in microvolts, by their code."""
    header = bytearray(522)
    header[:8], header[28:31], header[68:75] = b"ISHNE1.0", b"Ada", b"Example"
    length = len(MV) if stated is None else stated
    struct.pack_into("<4i", header, 10, len(comment), length, 522, 522 + len(comment))
    unused = [-9] * (12 - len(leads))
    struct.pack_into("<13h", header, 156, len(leads), *leads, *unused)
    struct.pack_into("<12h", header, 206, *[1000] * len(leads), *unused)
    struct.pack_into("<h", header, 272, FS)
    return bytes(header) + comment + np.column_stack([*leads.values()]).astype("<i2").tobytes()


def archive(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as file:
        for name, text in members.items():
            file.writestr(name, text, zipfile.ZIP_STORED if name == "mimetype" else None)
    return content.getvalue()


def _xlsx_cell(reference, value):
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    if isinstance(value, datetime):
        days = (value - datetime(1899, 12, 30)) / timedelta(days=1)
        return f'<c r="{reference}" s="1"><v>{days!r}</v></c>'
    return "" if value is None else f'<c r="{reference}"><v>{value}</v></c>'


def xlsx(sheets, last_row=""):
    """`sheets` are lists of rows, by their name."""
    members, listed, links = {"[Content_Types].xml": "<Types/>"}, "", ""
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    for number, (name, rows) in enumerate(sheets.items(), 1):
        listed += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        target = f"worksheets/sheet{number}.xml"
        links += f'<Relationship Id="r{number}" Type="{relation}/worksheet" Target="{target}"/>'
        cells = (
            "".join(_xlsx_cell(f"{chr(66 + at)}{line}", value) for at, value in enumerate(row))
            for line, row in enumerate(rows, 2)
        )
        data = "".join(f'<row r="{line}">{row}</row>' for line, row in enumerate(cells, 2))
        members[f"xl/{target}"] = f"<worksheet><sheetData>{data}{last_row}</sheetData></worksheet>"
    return archive(
        members
        | {
            "_rels/.rels": f'<Relationships><Relationship Id="r" Type="{relation}/officeDocument" '
            'Target="xl/workbook.xml"/></Relationships>',
            "xl/workbook.xml": f'<workbook xmlns:r="{relation}"><sheets>{listed}</sheets>'
            "</workbook>",
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
            "</styleSheet>",
        }
    )


def _ods_cell(value):
    if isinstance(value, str):
        content = f'office:value-type="string"><text:p>{escape(value)}</text:p>'
    else:
        content = f'office:value-type="float" office:value="{value}">'
    return f"<table:table-cell {content}</table:table-cell>"


def ods(rows, repeats=1):
    cells = ("".join(map(_ods_cell, row)) for row in rows)
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
    for part, count in (("row", "rows"), ("cell", "columns")):
        start = f"<table:table-{part}"
        table = table.replace(start, f'{start} table:number-{count}-repeated="{repeats}"')
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def dicom(groups, syntax="1.2.840.10008.1.2.1", kind="<i2", began="", **settings):
    """Each group is its originality, and its leads in microvolts by their code and meaning."""
    from pydicom import Dataset, FileMetaDataset, dcmwrite

    def item(**values):
        dataset = Dataset()
        dataset.update(values)
        return dataset

    zero = 20_000 if "u" in kind else 0
    waveforms = []
    for originality, leads in groups:
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=code, CodeMeaning=meaning)],
                ChannelLabel=PERSON,
                ChannelSensitivity=2,
                ChannelSensitivityCorrectionFactor=0.25,
                ChannelBaseline=-zero / 2,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code, meaning in leads
        ]
        counts = 2 * np.column_stack([*leads.values()]).astype(int) + zero
        waveform = item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=len(leads),
            NumberOfWaveformSamples=len(counts),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="US" if zero else "SS",
        )
        waveform.update(settings)
        waveform.add_new("WaveformData", "OW", counts.astype(kind).tobytes())
        waveforms.append(waveform)
    dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3")
    dataset.update({"PatientName": "Example^Ada", "WaveformSequence": waveforms})
    dataset.AcquisitionDateTime = began
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    content = io.BytesIO()
    dcmwrite(content, dataset, enforce_file_format=True)
    return content.getvalue()


def hdf5(datasets, attributes=None, top=b"", **options):
    """Both are keyed by path. `top` is a block of the writer's own, as MATLAB's."""
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w", userblock_size=512 if top else 0) as file:
        for path, data in datasets.items():
            if isinstance(data, list):  # a MATLAB cell: the paths of its contents
                data = np.array([[file[each].ref] for each in data], h5py.ref_dtype)
            file.create_dataset(path, data=data, **options)
        for path, facts in (attributes or {}).items():
            file[path].attrs.update(facts)
    return top + content.getvalue()[len(top) :]


def parquet(columns, metadata=None, **options):
    import pyarrow
    import pyarrow.parquet

    content = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns, metadata=metadata), content, **options)
    return content.getvalue()
