import pickle
from dataclasses import replace

import pandas as pd
import pytest

from crrlens.errors import Note
from crrlens.readers import load
from crrlens.sample import sample_data_path
from crrlens.settlement import settle
from crrlens.tables import Case, Source
from crrlens_app.charts import Table
from crrlens_app.exports import MEDIA_TYPES, Briefing, Pin, Provenance, export
from crrlens_app.views.masking import KEY_VARIABLE, Mask, mask_case
from tests.app.charts.gallery import gallery
from tests.app.exports import reading

SECRETS = ("alder", "zqx", "apq")


@pytest.fixture(scope="module")
def case():
    """PG&E's example, with its holders' names in ids, a node, a file, a note and the case's name."""
    plain = load(sample_data_path() / "examples" / "pge")
    renamed = {"H1": "Alder Power", "H2": "ZQX", "CRR1": "APQ-17", "CRR2": "zqx_9", "B": "DLAP_ZQX-APND"}
    tables = {name: plain.table(name).astype(object).replace(renamed) for name in plain.tables}
    return replace(
        plain.with_tables(**tables).with_settings(name="APQ holdings"),
        sources=(Source("apq 2025.xlsx", "crrs", "own", 2, "0"),),
        notes=(Note("apq 2025.xlsx: APQ-17 of ALDER POWER has no price at DLAP_ZQX-APND."),),
    )


def test_no_name_is_left_anywhere_in_the_case(case):
    masked = mask_case(case)
    text = repr((masked.settings, masked.sources, masked.notes)) + "".join(
        masked.table(name).to_csv() for name in masked.tables
    )
    assert [secret for secret in SECRETS if secret in text.casefold()] == []


def test_a_node_does_not_give_away_the_code_of_its_namesake(case):
    code = Mask.of(case).codes["ZQX"].removeprefix("Holder ")
    masked = mask_case(case)
    node = masked.table("crrs")["source"][0]
    assert node.startswith("DLAP_") and code not in node
    assert node in masked.notes[0].text


def test_the_numbers_stay_the_same(case):
    real, masked = (
        settle(one, "as_filed").lots.groupby("holder")["payment_usd"].sum() for one in (case, mask_case(case))
    )
    assert real.abs().min() > 0
    assert masked.to_dict() == pytest.approx(real.rename(Mask.of(case).codes).to_dict())


def test_codes_follow_the_holdings_unless_a_key_is_set(case, monkeypatch):
    other = case.with_tables(crrs=case.table("crrs").assign(mw=1.0))
    assert Mask.of(case).codes == Mask.of(case.with_tables(constraints=None)).codes
    assert Mask.of(case).codes != Mask.of(other).codes
    monkeypatch.setenv(KEY_VARIABLE, "a phrase")
    assert Mask.of(case).codes == Mask.of(other).codes


def test_many_holders_never_share_a_code(case):
    many = pd.DataFrame({"holder": [f"Trader {n}" for n in range(1500)], "participant_type": "financial"})
    assert len(set(Mask.of(case.with_tables(participants=many)).codes.values())) == 1502


def test_a_masked_case_has_its_own_hash_and_can_go_to_a_worker(case):
    masked = mask_case(case)
    assert case.content_hash != masked.content_hash == pickle.loads(pickle.dumps(masked)).content_hash


def test_masking_an_exhibit_twice_changes_nothing(case):
    mask = Mask.of(case)
    once = mask.exhibit(gallery()["findings"])
    assert once.sentences[0] == f"{mask.codes['Alder Power']} gained $13.5M and paid $9.0M."
    assert mask.exhibit(once).sentences == once.sentences


@pytest.mark.parametrize("suffix", MEDIA_TYPES)
def test_a_pin_made_before_masking_is_masked_too(case, suffix):
    record = Provenance.of(case, "in_force", filters="Holder: Alder Power")
    exhibits = [gallery()[name] for name in ("classes", "scatter", "table", "findings")]
    pins = [Pin(one, record, case).retitled("What zqx made on APQ-17") for one in exhibits]
    real, masked = (
        reading.all_text(export(Briefing("Review", some), suffix)).casefold()
        for some in (pins, [pin.masked for pin in pins])
    )
    assert [secret for secret in SECRETS if secret in real] == list(SECRETS)
    assert [secret for secret in SECRETS if secret in masked] == []


def test_schedules_and_statements_are_masked_with_the_same_codes(case):
    hour = {"interval_start": case.table("constraints")["interval_start"][0], "net_injection_mw": 5.0}
    day = {"holder": "ZQX", "start_date": "2025-01-06", "end_date": "2025-01-06", "statement_usd": 1.0}
    fuller = case.with_tables(
        holder_schedules=pd.DataFrame(hour | {"holder": ["ZQX", "Birch Co"], "node": "DLAP_ZQX-APND"}),
        statements=pd.DataFrame(day | {"crr_id": ["zqx_9", "APQ-unknown", None]}),
    )
    masked, codes = mask_case(fuller), Mask.of(fuller).codes
    schedules, statements = masked.table("holder_schedules"), masked.table("statements")
    assert list(schedules["holder"]) == [codes["ZQX"], codes["Birch Co"]]
    assert statements["crr_id"][0] in set(masked.table("crrs").query("holder == @codes['ZQX']")["crr_id"])
    assert pd.isna(statements["crr_id"][2])
    text = (schedules.to_csv() + statements.to_csv()).casefold()
    assert [secret for secret in (*SECRETS, "birch") if secret in text] == []


@pytest.mark.parametrize("with_holders", [True, False])
def test_an_outages_owner_has_a_code_that_is_not_its_holder_code(case, with_holders):
    times = {"outage_start": "2025-01-06 08:00Z", "outage_end": "2025-01-06 09:00Z"}
    outages = pd.DataFrame(
        [times | {"constraint_id": "L", "owner": "Alder Power", "outage_id": "AlderPower-7"}]
    )
    case = (case if with_holders else Case({})).with_tables(outages=outages)
    mask, shown = Mask.of(case), mask_case(case).table("outages")
    code = shown["owner"][0]
    assert code.startswith("Owner ") and "alder" not in shown.to_csv().casefold()
    assert code.split()[1] not in str(mask.codes)
    pinned = mask.exhibit(Table(title="Alder Power was late", data=case.table("outages")[["owner"]]))
    assert (pinned.title, pinned.data["owner"][0]) == (f"{code} was late", code)
