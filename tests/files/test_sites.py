"""The column that says where each row is needed."""

import pytest

from tests.files.reading import bodies, places, read, refusal
from tests.hire.sites.firm import firm

ROWS = ["2026-03-02,2026-03-04,Harbour", "2026-03-02,2026-03-04,School", "2026-03-05,2026-03-06,"]


def export(header="Site", rows=ROWS):
    return "\n".join([f"From,To,{header}", *rows])


def sites(content, **options):
    return [body.get("site") for body in bodies(content, reads_sites=True, **options)]


@pytest.mark.parametrize(
    "header",
    ["site", "Site", "Job site", "JOB_SITE", "Location", "Project", "Site name", "Deliver to", "Baustelle"],
)
def test_it_is_found_under_its_usual_names_and_a_blank_is_no_site(header):
    file = read(export(header), reads_sites=True)
    assert [row.body.get("site") for row in file.rows] == ["Harbour", "School", None]
    assert (file.columns["site"], file.cautions) == (header, [])


def test_it_is_not_read_without_transfer_and_changes_no_id():
    plain = bodies(export())
    assert not any("site" in body for body in plain)
    assert [body["id"] for body in bodies(export(), reads_sites=True)] == [body["id"] for body in plain]
    assert any(
        "only a `hire` portfolio with `transfer`" in note
        for note in read(export(), column=("site=Site",)).warnings
    )


def test_rows_that_differ_only_in_their_site_keep_their_ids_when_the_file_is_sorted():
    as_sent, turned = (bodies(export(rows=rows), reads_sites=True) for rows in (ROWS, ROWS[::-1]))
    assert {body["id"]: body for body in as_sent} == {body["id"]: body for body in turned}


def test_a_rival_that_would_group_the_rows_otherwise_is_a_first_warning_with_its_option():
    content = export("Project,Site", [f"{row},Quay" for row in ROWS])
    (caution,) = read(content, reads_sites=True).cautions
    assert caution.text == "'Site' was read as the site, and 'Project' could be it too."
    assert "--column site=Project" in str(caution)
    assert (sites(content), sites(content, column=("site=Project",))) == (
        ["Quay"] * 3,
        ["Harbour", "School", None],
    )


def test_a_code_beside_the_name_is_no_rival():
    content = export(
        "Site code,Site", ["2026-03-02,2026-03-04,17,Harbour", "2026-03-02,2026-03-04,18,School"]
    )
    assert (sites(content), read(content, reads_sites=True).cautions) == (["Harbour", "School"], [])


def test_a_file_with_no_site_column_is_a_first_warning_unless_an_option_says_so():
    content = export("Customer")
    assert read(content, reads_sites=True).warnings[0].startswith("Check this: No column gives the site")
    assert read(content, reads_sites=True, column=("site=",)).cautions == []


def test_an_address_of_several_lines_is_one_name():
    assert sites(export(rows=['2026-03-02,2026-03-04,"Old Mill\n12  Quay Road"'])) == [
        "Old Mill 12 Quay Road"
    ]


def test_an_error_cell_is_refused_only_where_the_site_is_read():
    content = export(rows=["2026-03-02,2026-03-04,#N/A", *ROWS])
    assert (places(refusal(content, reads_sites=True)), len(bodies(content))) == ([(2, "Site")], 4)


def test_a_calendars_location_is_its_site():
    event = "BEGIN:VEVENT\nUID:1\nDTSTART;VALUE=DATE:20260302\nLOCATION:Harbour\nEND:VEVENT"
    assert sites(f"BEGIN:VCALENDAR\n{event}\nEND:VCALENDAR\n") == ["Harbour"]


def test_history_that_was_imported_before_transfer_is_known_after_it(tenant):
    portfolio = firm(tenant, transfer=None)

    def imported():
        answer = portfolio.send(
            "POST", "/history", content=export(), headers={"Content-Type": "text/csv"}
        ).json()
        return answer["imported"], answer["already_known"]

    assert imported() == (3, 0)
    portfolio.expect(200, "PATCH", "", {"transfer": "95"})
    assert imported() == (0, 3)
