"""One plant, typed and saved in many ways, is always the same plant."""

import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

import heatweave as hw

# Name, inlet and outlet in °C, and duty in kW. FCps are 2.5, 4 and 1.5 kW/K.
PLANT = [("H1", 150, 50, 250), ("H2", 100, -20, 480), ("C1", 20, 140, 180)]
HEAD = "Stream,T in,T out,FCp\n"
BODY = "H1,150,50,2.5\nH2,100,-20,4\nC1,20,140,1.5\n"
ROWS = [["Stream", "T in", "T out", "FCp"], ["H1", 150, 50, 2.5], ["H2", 100, -20, 4]]
ROWS += [["C1", 20, 140, 1.5]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="plant.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return hw.read(tmp_path / name, **options)

    return read


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def patched(content, pattern, replacement):
    """The workbook with its first sheet's XML as another program would write it."""
    source, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            part = source.read(name)
            is_first = name.endswith("sheet1.xml")
            archive.writestr(name, re.sub(pattern, replacement, part) if is_first else part)
    return result.getvalue()


def check_plant(problem, rel=1e-6):
    streams = {stream.name: stream for stream in problem.streams}
    assert sorted(streams) == ["C1", "H1", "H2"]
    for name, t_in, t_out, duty in PLANT:
        s = streams[name]
        heat = s.duty if s.fcp is None else s.fcp * abs(s.t_in - s.t_out)
        assert (s.t_in, s.t_out, heat) == pytest.approx((t_in, t_out, duty), rel=rel)
        assert s.kind == ("hot" if t_in > t_out else "cold")


def notes(problem):
    return "\n".join(problem.origin.notes)


HEADERS = [
    "name,t_in,t_out,fcp",
    "STREAM NAME,SUPPLY TEMPERATURE,TARGET TEMPERATURE,HEAT CAPACITY FLOWRATE",
    "Stream,Ts,Tt,CP",
    "Stream ID,Tin,Tout,MCp",
    "Tag,T1,T2,m·Cp",
    "Stream,Inlet temp.,Outlet temp.,F*Cp",
    'Stream,"Supply temperature, Ts (°C)","Target temperature, Tt (°C)","CP, kW/°C"',
    "Stream,Supply temperature (Ts) [°C],Target temperature (Tt) [°C],Heat capacity flow (CP)",
    "Stream,T_in_C,T_out_C,FCp_kW_K",
    "stream,supplyTemp,targetTemp,heatCapacityRate",
    "Stream,Tin / °C,Tout / °C,CP / kW K-1",
    "Stream,Initial temperature in °C,Final temperature in °C,FCp in kW/K",
    "Stream,T in（℃）,T out（℃）,FCp（kW/℃）",
    "Stream,T in (Â°C),T out (Â°C),FCp kW/(°C)",
    'Stream,"Supply\ntemperature\n(°C)","Target\ntemperature\n(°C)","CP\n(kW/K)"',
    "Corriente,Temperatura de entrada,Temperatura de salida,FCp",
    "Strom,Eintrittstemperatur [°C],Austrittstemperatur [°C],Wärmekapazitätsstrom [kW/K]",
    "Stream,From,To,F (kW/K)",
    ",T in,T out,FCp",
    "Stream,T in,T out,FCp\n,(°C),[°C],kW/K",
    "Stream,T in,T out,FCp\nUnits,C,C,kW/C",
    "Stream,T in,T out,FCp\n\n-,deg C,deg C,kW/K",
    "Stream,Temperature (°C),,FCp\n,In,Out,",
    ",Temperature,,Heat capacity\nStream,Supply,Target,flow rate\n,°C,°C,kW/K",
    ",Supply,Target,\nStream,temperature,temperature,CP",
    ",°C,°C,kW/K\nStream,T in,T out,FCp",
    "High pressure section\nStream,T in,T out,FCp",
    "Details,Values,,\nStream,T in,T out,FCp",
    "Heat study\nStream data\nBy: AB,Date: 2024-03-01\n\nStream,T in,T out,FCp",
]


@pytest.mark.parametrize("header", HEADERS)
def test_each_usual_header_is_understood(read, header):
    check_plant(read(f"{header}\n{BODY}"))


FORMS = {
    "any order": "FCp,T out,Notes,T in,Stream\n2.5,50,a,150,H1\n4,-20,,100,H2\n1.5,140,3,20,C1",
    "semicolons": "Stream;T in, °C;T out, °C;FCp\nH1;150;50;2,5\nH2;100;-20;4\nC1;20;140;1,500",
    "sep line": "sep=;\n" + (HEAD + BODY).replace(",", ";"),
    "markdown": "|Stream|T in|T out|FCp|\n|---|--:|--:|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.split()),
    "three decimals": "Stream\tT in\tT out\tFCp\nH1\t150.000\t50.000\t2.500\n"
    "H2\t100.000\t-20.000\t4.000\nC1\t20.000\t140.000\t1.500",
    "grouped": "Stream;Ts;Tt;Q (W)\nH1;150;50;250.000,0\nH2;100;−20;480 000\nC1;20;140;180.000",
    "stated mark": 'Decimal mark,point\nName,Ts,Tt,Q (W)\nH1,150,50,"250,000"\n'
    "H2,100,-20,480'000\nC1,20,140,1.8E+05",
    "units in cells": "Stream,T in,T out,Duty\nH1,302 °F,323.15 K,0.25 MW\n"
    "H2,100°C,–20 °C,480kW\nC1,20 C,140 degC,648 MJ/h",
    "unit column": "Stream,Unit,T in,T out,Duty,Unit\nH1,CDU,150,50,0.25,MW\n"
    "H2,F,100,-20,480,kW\nC1,C,20,140,180000,W",
    "units in a note": "All temperatures in °F and duties in MW\nStream,T in,T out,Duty\n"
    "H1,302,122,0.25\nH2,212,-4,0.48\nC1,68,284,0.18",
    "unit on one of two": "Stream,T in (K),T out,FCp\nH1,423.15,323.15,2.5\n"
    "H2,373.15,253.15,4\nC1,293.15,413.15,1.5",
    "two units of one value": "Stream,T in (°C),T in (K),T out (°C),FCp\nH1,150,423,50,2.5\n"
    "H2,100,373,-20,4\nC1,20,293,140,1.5",
    "mass flow": "Stream,T in,T out,Flow (t/h),Cp (J/kg/K)\nH1,150,50,3.6,2500\n"
    "H2,100,-20,7.2,2000\nC1,20,140,1.8,3000",
    "Cp and CP": "Stream,T in,T out,m,Cp,CP\nH1,150,50,1,2.5,2.5\nH2,100,-20,2,2,\nC1,20,140,,,1.5",
    "molar flow": "Stream,T in,T out,Flow (kmol/h),Cp (kJ/kgmole-C)\nH1,150,50,90,100\n"
    "H2,100,-20,144,100\nC1,20,140,54,100",
    "flow by volume beside a duty": "Stream,T in,T out,Flow (m3/h),H (kW)\nH1,150,50,7,250\n"
    "H2,100,-20,8,480\nC1,20,140,9,180",
    "hot is positive": "Stream,T in,T out,Q\nH1,150,50,250\nH2,100,-20,480\nC1,20,140,(180)",
    "rounded duty": "Stream,T in,T out,FCp (kW/K),Duty (MW)\nH1,150,50,2.50,0.25\n"
    "H2,100,-20,4.000,0.5\nC1,20,140,1.5,0.18",
    "span as ΔT": "Name,T in,T out,ΔT,FCp\nH1,150,50,100,2.5\nH2,100,-20,120,4\nC1,20,140,120,1.5",
    "sections": HEAD + "Hot streams\nH1,150,50,2.5\nH2,100,-20,4\nTotal hot,250,30,6.5\n\n"
    "Cold streams\nC1,20,140,1.5\nSum,,,1.5\nNote: from the survey, checked, rev B",
    "footer": HEAD + BODY + "Prepared by,AB\nDate,2024-01-03\nHot utility,75,kW",
    "units as settings": "Temperature unit,F\nDuty unit,MW\nStream,Ts,Tt,Duty\n"
    "H1,302,122,0.25\nH2,212,-4,0.48\nC1,68,284,0.18",
    "pounds in a row of units": "Stream,Ts,Tt,Flow,Cp\n,C,C,lb/s,kJ/lb-K\n"
    "H1,150,50,1,2.5\nH2,100,-20,2,2\nC1,20,140,3,0.5",
    "heat for each kilogram": "Stream,Ts,Tt,Flow (kg/s),ΔH (kJ/kg)\nH1,150,50,2,125\n"
    "H2,100,-20,4,120\nC1,20,140,1,180",
    "metric tons": "Stream,Ts,Tt,Flow,Cp\nH1,150,50,3.6 MT/h,2.5\nH2,100,-20,7.2 TPH,2\n"
    "C1,20,140,43.2 MTPD,3",
    "units in a list": "Units: °C / MW\nStream,Ts,Tt,Q\nH1,150,50,.25\nH2,100,-20,.48\n"
    "C1,20,140,.18",
    "labelled units above": "Units,°C,°C,MW\nStream,Ts,Tt,Q\nH1,150,50,.25\nH2,100,-20,.48\n"
    "C1,20,140,.18",
    "unit in a title": "Heat load (MW)\nStream,Ts,Tt,Q\nH1,150,50,.25\nH2,100,-20,.48\n"
    "C1,20,140,.18",
    "units in words": "Temperatures °F. All duties megawatts\nStream,Ts,Tt,Q\n"
    "H1,302,122,0.25\nH2,212,-4,0.48\nC1,68,284,0.18",
    "unit after a comma above": "Stream;Temperature, K;;FCp\n;In;Out\nH1;423,15;323,15;2,5\n"
    "H2;373,15;253,15;4\nC1;293,15;413,15;1,5",
    "pressures in and out": "Stream,Pressure,,Temperature,,CP\n,In,Out,In,Out\n,bar,bar,C,C,kW/K\n"
    "H1,5,4,150,50,2.5\nH2,5,4,100,-20,4\nC1,9,8,20,140,1.5",
    "global approach": "Name,Ts,Tt,MCp,DT Cont. [C]\n" + BODY.replace("\n", ",Global\n"),
    "numbered columns": HEAD + "1,2,3,4\n" + BODY,
    "extremes": HEAD + BODY + "Max,150,140,4\nMin,20,-20,1.5",
    "spare rows of a form": HEAD + BODY + "4,,,0\n5,,,#DIV/0!",
    "own problem table": HEAD + BODY + "\nInterval,T in,T out,CP\n1,145,95,1\n2,95,45,5",
    "own problem table beside": "Name,Ts,Tt,CP,,Interval,T in,T out,ΔT,CP\n"
    "H1,150,50,2.5,,1,145,95,50,1\nH2,100,-20,4,,2,95,45,50,5\nC1,20,140,1.5",
    "own composite curve": f"Problem table\n{HEAD}{BODY}\nHot composite\nT in,T out,CP\n100,50,6.5",
    "own sensitivity": HEAD + BODY + ",,,,,QH,ΔTmin\n,,,,,0,5\n,,,,,9,20",
    "status": "Stream,Ts,Tt,FCp,Status,Include?\nH1,150,50,2.5,N,ja\nH2,100,-20,4,existing\n"
    "H3,500,400,9,deleted\nH4,500,400,9,,nein\nC1,20,140,1.5",
    "unlabelled total": HEAD + BODY + ",,,8",
    "switched off": HEAD + BODY + "# H3,500,400,9",
    "not included": "Stream,T in,T out,FCp,Include\nH1,150,50,2.5,yes\nH2,100,-20,4,\n"
    "H3,500,400,9,no\nC1,20,140,1.5,1",
    "stacked": "Hot stream,T in,T out,FCp (kW/K)\nH1,150,50,2.5\nH2,100,-20,4\n\n"
    "Cold stream,Duty (MW),T out,T in\nC1,0.18,140,20",
    "side by side": "Hot streams,,,,,Cold streams\nName,Ts,Tt,CP,,Name,Ts,Tt,CP\n"
    "H1,150,50,2.5,,C1,20,140,1.5\nH2,100,-20,4,,,,,",
    "total beside a stream": "Name,Ts,Tt,CP,Name,Ts,Tt,CP\nC1,20,140,1.5,H1,150,50,2.5\n"
    "Total,,,1.5,H2,100,-20,4",
    "again in other units": "Name,Ts,Tt,Q (kW),Ts (°F),Tt (°F),Q (MW)\n,°C,°C\n"
    "H1,150,50,250,302,122,0.25\nH2,100,-20,480,212,-4,0.48\nC1,20,140,180,68,284,0.18",
    "a stream in each column": "Stream,,H1,H2,C1\nT in,°C,150,100,20\nT out,°C,50,-20,140\n"
    "Duty,MW,0.25,0.48,0.18",
    "shifted beside actual": ",Actual,,Shifted,,\nStream,T in,T out,T in,T out,FCp\n"
    "H1,150,50,145,45,2.5\nH2,100,-20,95,-25,4\nC1,20,140,25,145,1.5",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_table_gives_the_same_streams(read, form):
    problem = read(FORMS[form])
    check_plant(problem)
    assert (problem.hrat, problem.utilities) == (10, ())
    assert {stream.dt for stream in problem.streams} == {None}


@pytest.mark.parametrize(
    "encoding",
    [
        *("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
        *("cp1252", "cp1253", "mac-roman", "cp850", "gbk", "shift-jis"),
    ],
)
def test_each_encoding_keeps_the_units(read, encoding):
    text = "ΔTmin\t27\r\nStream\tT in (°F)\tT out (°F)\tDuty\r\nH1\t302\t122\t250\r\n"
    text += "H2\t212\t-4\t480\r\nC1\t68\t284\t180\r\n"
    problem = read(text.encode(encoding, errors="replace"), "plant.txt")
    check_plant(problem)
    assert problem.hrat == pytest.approx(15)


@pytest.mark.parametrize(
    "text",
    [
        "HRAT,12.5\n{}",
        "{}\ndTmin (K),12.5",
        "{}Minimum approach temperature:,,12.5,°C",
        "ΔTmin,°F,22.5\nTemperatures in °C\n{}",
        "ΔT min = 22.5 °F\nTemperatures in °C\n{}",
        "Pinch ΔT,12.5\n{}",
        "Unit 7 (DTmin 12.5 K)\n{}",
        "Parameter,Value,Unit\nMinimum temperature difference,12.5,K\n\n{}",
        "Streams\n,,,,,HRAT = 12.5\n{}",
        "# hrat: 12.5\n{}",
        'Tmin,"12,5"\n{}',
        "HRAT\n12.5\n\n{}",
        "Stream,T in,T out,FCp,,HRAT,12.5\n" + BODY,
        "Stream,T in,T out,FCp,ΔTmin\n" + BODY.replace("2.5", "2.5,12.5"),
    ],
)
def test_the_approach_is_found_wherever_it_is_stated(read, text):
    problem = read(text.format(HEAD + BODY))
    check_plant(problem)
    assert problem.hrat == pytest.approx(12.5)
    assert read(text.format(HEAD + BODY), hrat=3).hrat == 3


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("180 - 260", (180, 260)),
        ("180-260", (180, 260)),
        ("180.5–260", (180.5, 260)),
        ("180..260", (180, 260)),
        ("180 … 260 °C", (180, 260)),
        ("356 °F to 500 °F", (180, 260)),
        ("[180, 260]", (180, 260)),
        ("[180,260]", (180, 260)),
        ("220 ± 40", (180, 260)),
        ("-40 - -10", (-40, -10)),
        ("-40--10", (-40, -10)),
        ("-40-10", (-40, 10)),
        ("−40 – −10", (-40, -10)),
        ("-40 to -10,5", (-40, -10.5)),
        ("1e-3", 0.001),
        ("１８０", 180),
    ],
)
def test_a_range_is_read_however_it_is_typed(read, cell, meant):
    assert read(f'Name,Ts,Tt,Duty\nH1,"{cell}",-100,2').streams[0].t_in == pytest.approx(meant)


@pytest.mark.parametrize(
    "header",
    [
        "Stream,T in min,T in max,T out (min),T out (max),FCp",
        "Stream,Min supply T,Max supply T,t_out_lo,t_out_hi,FCp",
        "Stream,Inlet T (°C),,Outlet T (°C),,FCp\n,min,max,min,max,",
    ],
)
def test_min_and_max_columns_make_a_range(read, header):
    stream = read(f"{header}\nH1,-20,-5,-60,-60,2").streams[0]
    assert (stream.t_in, stream.t_out, stream.fcp) == ((-20, -5), -60, 2)


def test_an_isothermal_stream_takes_its_direction_from_kind_title_or_sign(read):
    tables = [
        "Name,Kind,Ts,Tt,FCp,Duty\nA,Hot,90,90,#DIV/0!,7\nB,c,60,,,8",
        "Name,Ts,Tt,Duty\nHot streams\nA,90,90,7\nCold streams\nB,60,-,8",
        "Name,Ts,Tt,ΔH\nA,90,90,-7\nB,60,60,8\nC,100,50,-1",
        "Name,Kind,Ts,Tt,Flow (kg/s),Latent heat (kJ/kg)\nA,hot,90,90,2,3.5\nB,cold,60,60,1,8",
    ]
    for text in tables:
        assert [(s.kind, s.duty) for s in read(text).streams[:2]] == [("hot", 7), ("cold", 8)]


def test_rows_under_one_name_are_a_curve(read):
    curve = ((160, 0), (100, 30), (100, 230), (60, 270))
    segments = "Name,Ts,Tt,CP,Duty\nV,160,100,0.5,\nV,100,100,,200\nV,100,60,1,"
    points = "Name,Temperature,Cumulative heat\nV,160,0\nV,100,30\nV,100,230\nV,60,270"
    assert read(segments).streams == read(points).streams == (hw.Stream("V", curve=curve),)


def test_a_stream_called_total_condenser_is_no_total(read):
    problem = read("Name,Kind,Ts,Tt,Duty\nTotal condenser,hot,80,80,5\nTotal of unit 4,,,,5")
    assert [stream.name for stream in problem.streams] == ["Total condenser"]


def test_a_row_with_a_duty_is_a_utility_only_if_it_says_so(read):
    problem = read("Name,Ts,Tt,Duty\nHP steam,250,249,5\nCold utility,10,20,5")
    assert [entry.name for entry in problem.utilities] == ["Cold utility"]
    assert re.search("process stream despite its name.*row 2", notes(problem))


STEAM = hw.Utility("Steam", kind="hot", price=80, t_in=200, max_duty=2000, h=5)
WATER = hw.Utility("Water", kind="cold", price=-2, t_in=10, t_out=20)
UTILITIES = "Steam,hot,200,,80,2,5000\nWater,cold,10,20,-2,,\n"


@pytest.mark.parametrize(
    "text",
    [
        HEAD + BODY + "\nUtility,Type,T in,T out,Price,Max duty (MW),h (W/m2K)\n" + UTILITIES,
        "Utilities\nName,Type,Ts,Tt,Cost ($/kW·y),Capacity (MW),HTC [W/m²/K]\n"
        + UTILITIES
        + HEAD
        + BODY,
        "Name,Type,Ts,Tt,CP,Cost (€/MW),Limit,h\nSteam,Hot utility,200,,,80000,2000,5\n"
        "H1,,150,50,2.5\nH2,,100,-20,4\nC1,,20,140,1.5\nWater,,10,20,,-€2000",
        "Operating hours,8000\nStream,Ts,Tt,CP,,Utility,Kind,Ts,Tt,Price ($/MWh),Max duty,h\n"
        "H1,150,50,2.5,,Steam,hot,200,,$10,2000,5\nH2,100,-20,4,,Water,cold,10,20,-0.25\n"
        "C1,20,140,1.5",
    ],
)
def test_utilities_are_read_from_rows_or_a_table_of_their_own(read, text):
    problem = read(text)
    check_plant(problem)
    assert problem.utilities == (STEAM, WATER)


def test_forbidden_matches_and_costs_are_read(read):
    problem = read(
        HEAD + BODY + "\nForbidden matches\nHot,Cold\n\nH2,C1\n\nDeviation cost,0.5\n"
        "Exchanger fixed cost ($),40000\nCost per area ($/m²),500\nExponent,0.8\nAnnual factor,0.2"
    )
    assert (problem.forbidden, problem.deviation_cost) == ((("H2", "C1"),), 0.5)
    law = {"fixed": 40000, "per_area": 500, "exponent": 0.8, "annual_factor": 0.2}
    assert problem.exchanger_cost == law


def test_the_notes_say_what_was_assumed_and_passed_over(read):
    problem = read(
        'Unit 7\nStream,T in (°F),T out,Duty (MW),Owner\nH1,300.5,100,"2,000",AB\nTotal,,,2'
    )
    for said in (
        '"T out" as outlet temperature in °F (assumed)',
        'Passed over the column "Owner"',
        'row 1 ("Unit 7"), row 4 ("Total")',
        'Took "2,000" for thousands',
        "HRAT is assumed to be 10 K",
    ):
        assert said in notes(problem)
    origin = problem.origin
    assert (origin.name, origin.temperature_unit, origin.duty_unit) == ("plant.csv", "°F", "MW")


def test_a_workbook_is_gathered_from_its_sheets(read):
    content = workbook(
        lambda sheet: setattr(sheet, "sheet_state", "hidden"),
        Old=[ROWS[0], ["H9", 900, 800, 1]],
        Cover=[["WorkingModel"], ["Item", "Cost"], ["Pump", 900], ["HRAT", 7]],
        Hot_streams=ROWS[:3],
        Cold_streams=[ROWS[0], ROWS[3]],
        Utilities=[["Name", "Kind", "Price"], ["Fuel", "Hot", 3]],
        Forbidden=[["Hot stream", "Cold stream"], ["H1", "C1"]],
    )
    problem = read(content, "plant.xlsx")
    check_plant(problem)
    assert (problem.hrat, problem.forbidden) == (7, (("H1", "C1"),))
    assert problem.utilities == (hw.Utility("Fuel", kind="hot", price=3),)
    assert 'Passed over the sheet "Old"' in notes(problem)


def test_one_of_several_cases_must_be_chosen(read):
    content = workbook(Summer=[["HRAT", 5], *ROWS[:2]], Winter=[["HRAT", 8], *ROWS])
    with pytest.raises(hw.InputError, match=r'"Summer" and "Winter".*--sheet'):
        read(content, "plant.xlsx")
    problem = read(content, "plant.xlsx", sheet="winter")
    check_plant(problem)
    assert problem.hrat == 8
    with pytest.raises(hw.InputError, match=r'no sheet "Wintr".*"Winter"'):
        read(content, "plant.xlsx", sheet="Wintr")


def test_a_formula_gives_its_stored_value_and_is_refused_without_one(read):
    content = workbook(Streams=[*ROWS[:3], ["C1", 20, 140, "=3/2"]])
    empty = rb"<v ?/>|<v></v>"
    check_plant(read(patched(content, empty, b"<v>1.5</v>"), "plant.xlsx"))
    for unsolved in (content, patched(content, empty, b"<v>0</v>")):
        with pytest.raises(hw.InputError, match=r'"Streams", row 4.*"C1".*no stored value'):
            read(unsolved, "plant.xlsx")


def test_a_wrong_stored_size_loses_no_rows(read):
    check_plant(read(patched(workbook(S=ROWS), b"A1:D4", b"A1:D2"), "plant.xlsx"))


def test_what_a_workbook_shows_by_its_formats_counts(read):
    def dress(sheet):
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[3].hidden = True
        for cell in sheet["E"][1:]:
            cell.number_format = '0.00" MW"'

    rows = [["Kind", "Name", "Ts", "Tt", "Duty"], ["Hot", "A", 90, 80, 1], [None, "B", 70, 70, 2]]
    problem = read(workbook(dress, Streams=rows), "plant.xlsx")
    assert [(s.kind, s.duty) for s in problem.streams] == [("hot", 1000), ("hot", 2000)]
    assert 'hidden: sheet "Streams", row 3' in notes(problem)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)), "row 3.*struck through"),
        (lambda sheet: setattr(sheet["D3"], "font", Font(strike=True)), "row 3.*struck through"),
        (lambda sheet: sheet.merge_cells("D2:D3"), "row 3.*merged"),
        (lambda sheet: sheet.cell(3, 2, pd.Timestamp("2024-10-12")), "row 3.*is a date"),
        (lambda sheet: sheet.cell(3, 4, "#REF!"), "row 3.*#REF!"),
        (lambda sheet: setattr(sheet["D3"], "number_format", "0.0,"), "row 3.*in thousands"),
    ],
)
def test_a_cell_in_doubt_is_refused(read, change, message):
    with pytest.raises(hw.InputError, match=message):
        read(workbook(change, Streams=ROWS), "plant.xlsx")


def with_raised(rows, before, raised, after):
    """The cell that holds @ has a superscript, in a shared string as Excel saves it."""
    runs = f'<r><t>{before}</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>{raised}</t></r>'
    runs += f'<r><t xml:space="preserve">{after}</t></r>' * bool(after)
    cell = rb't="inlineStr"><is><t>@</t></is>'
    source = zipfile.ZipFile(io.BytesIO(patched(workbook(S=rows), cell, b't="s"><v>0</v>')))
    parts = {name: source.read(name).decode() for name in source.namelist()}
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SHEET_MAIN_NS}"><si>{runs}</si></sst>'
    kind = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", kind)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def test_a_superscript_is_a_power_or_a_footnote_and_never_one_more_digit(read):
    rows = [["Name", "Ts", "Tt", "@"], ["H1", 90, 80, 2]]
    assert read(with_raised(rows, "Q (10", "3", " kW)"), "a.xlsx").streams[0].duty == 2000
    with pytest.raises(hw.InputError, match=r"row 2.*¹"):
        read(with_raised([ROWS[0], ["H1", "@", 80, 2]], "170", "1", ""), "a.xlsx")


def test_json_from_a_windows_editor_is_read(read):
    stream = '{"name": "Kühler", "kind": "Hot ", "t_in": 90, "duty": 1}'
    problem = read(f'{{"hrat": 5, "streams": [{stream}]}}'.encode("cp1252"), "plant.json")
    assert problem.streams == (hw.Stream("Kühler", kind="hot", t_in=90, duty=1),)


def test_a_pandas_table_is_read_like_a_file():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    levels = pd.MultiIndex.from_arrays([ROWS[0], ["", "°C", "°C", "kW/K"]])
    for table in (
        frame,
        frame.set_index("Stream"),
        frame.set_index("Stream").rename_axis(None),
        frame.set_index("Stream").T,
        frame.convert_dtypes().assign(duty=pd.NA),
        frame.set_axis(levels, axis=1),
        pd.DataFrame(ROWS),
        pd.read_csv(io.StringIO(f"Study,,,\n{HEAD}{BODY}")),
        pd.read_csv(io.StringIO(FORMS["side by side"]), header=1),
    ):
        check_plant(hw.read(table))
    ranged = pd.DataFrame([{"name": "H", "t_in": (90, 99.125), "t_out": 9, "fcp": 1}])
    assert hw.read(ranged).streams[0].t_in == (90, 99.125)
    with pytest.raises(hw.InputError, match=r'DataFrame, row 1: stream "H2"'):
        hw.read(frame.replace(4.0, float("nan")))
