from xml.etree import ElementTree

from soil_monitor.gis.vectors.gpx import BACKUP_TYPE, NAMESPACE, Waypoint, write_gpx


def test_a_users_text_stays_text(tmp_path):
    name = '<Prés & "Ś" 𝛼>'
    point = Waypoint((-80.5, 26.25), f"{name}\x00", "]]>", BACKUP_TYPE)
    write_gpx(tmp_path / "sites.gpx", [point], [point, point], name)
    root = ElementTree.parse(tmp_path / "sites.gpx").getroot()
    assert (root.tag, root.get("version")) == (f"{{{NAMESPACE}}}gpx", "1.1")
    waypoint, route = root
    assert (float(waypoint.get("lon")), float(waypoint.get("lat"))) == point.degrees
    texts = [(each.tag.partition("}")[2], each.text) for each in waypoint]
    assert texts == [("name", name), ("desc", "]]>"), ("sym", "Flag, Red"), ("type", BACKUP_TYPE)]
    assert [each.text for each in route.iterfind(".//{*}name")] == [name] * 3
