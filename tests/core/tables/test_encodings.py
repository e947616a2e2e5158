import pytest

from gdr_core import InputError, Session
from gdr_core.tables.formats.text import decode

NAMES = [
    ("cp1250", "Łódź,Kraków,Gdańsk,Wrocław"),
    ("cp1250", "Michał,Paweł"),
    ("cp1250", "Plzeň,České Budějovice,Přerov"),
    ("cp1250", "Dvořák,Novák"),
    ("cp1250", "Győr,Pécs,Hódmezővásárhely"),
    ("cp1250", "Bucureşti,Timişoara,Constanţa"),
    ("cp1250", "Čakovec,Šibenik,Đakovo"),
    ("cp1251", "Москва,Казань,Самара"),
    ("cp1251", "Київ,Львів,Одеса"),
    ("cp1252", "Zürich"),
    ("cp1252", "São Paulo,Brasília,Camões"),
    ("cp1252", "Crème,Søren,José,Peña"),
    ("cp1252", "Hélène,Bjørn,René,Niccolò"),
    ("cp1252", "Reykjavík,Ísafjörður,Þórshöfn"),
    ("cp1252", "£5,£10"),
    ("cp1252", "m³,20°C,µg,½,€5"),
    ("cp1252", "O’Brien,“big”,a – b"),
    ("cp1253", "Αθήνα,Θεσσαλονίκη,Πάτρα"),
    ("cp1254", "İstanbul,Şanlıurfa,Muğla,Çorum"),
    ("cp1254", "İzmir,Aydın"),
    ("cp1255", "ירושלים,חיפה,תל אביב"),
    ("cp1256", "القاهرة,الرياض,دبي"),
    ("cp1257", "Rīga,Liepāja,Jēkabpils,Cēsis"),
    ("cp1257", "Šiauliai,Panevėžys,Klaipėda"),
    ("cp874", "กรุงเทพมหานคร,เชียงใหม่,ภูเก็ต"),
    ("cp932", "東京,大阪,さいたま,札幌"),
    ("gbk", "北京,上海,广州,深圳"),
    ("cp949", "서울,부산,대구"),
    ("big5", "台北,高雄,臺中,新竹"),
    ("iso8859-2", "Łódź,Świdnica,Elbląg"),
    ("mac-roman", "Zürich,Genève,München"),
    ("cp850", "Köln,Gießen,München"),
]


@pytest.mark.parametrize(("code_page", "names"), NAMES)
def test_a_column_of_names_gives_its_code_page_away(code_page, names):
    text = "zip,city\n" + "".join(f"{number},{name}\n" for number, name in enumerate(names.split(",") * 5))
    decoded = decode(text.encode(code_page))
    assert (decoded.text, decoded.guessed) == (text, True)


def test_the_first_foreign_letter_may_come_late():
    text = "a,b\n" * 100_000 + "1,Łódź\n"
    assert decode(text.encode("cp1250")).text == text


def test_replacement_characters_are_valid_utf8():
    text = "note\n20\ufffdC\ncaf\ufffd\n"
    assert decode(text.encode())[:2] == (text, "utf-8")
    with pytest.raises(InputError, match="line 4 is not utf-8"):
        decode(text.encode() + b"\xe9\n")


@pytest.mark.parametrize("name", ["nonsense", "hex", "idna", "a\0"])
def test_what_is_no_encoding_is_named(name):
    with pytest.raises(InputError, match="--encoding"):
        decode(b"xn--\xe9", name)


def test_a_sync_keeps_to_the_code_page_that_was_guessed_first(tmp_path):
    path, first = tmp_path / "in.csv", "id,name\n1,Michał\n"
    path.write_text(first, "cp1250")
    session = Session.create(None, path)
    path.write_bytes(first.encode("cp1250") + "2,Málaga\n3,São Paulo\n4,Città\n5,Tromsø\n6,Coruña\n".encode("cp1252"))
    assert decode(path.read_bytes()).encoding == "cp1252"
    assert vars(session.sync(key=["id"])) == {"inserted": 5, "changed": 0, "deleted": 0}
