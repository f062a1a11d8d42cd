import numpy as np
import pandas as pd
import pytest

from iqrat_cli.cohort import TableOptions, load_cohort
from iqrat_cli.cohort.frames import NamedFrame
from iqrat_cli.errors import IqratError

IDS = [str(each) for each in range(110, 140)]
RNG = np.random.default_rng(5)
FRAME = pd.DataFrame({"IID": IDS, "y": RNG.normal(size=30) * 1e-7, "batch": [1, 2, 3] * 10})


def load(frame, **options):
    pheno = NamedFrame.of("pheno", frame)
    return load_cohort(TableOptions(pheno, covariates=("batch",), **options), IDS)


@pytest.mark.parametrize(
    "layout",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"IID": float}),
        lambda frame: frame.rename(columns={"IID": "person"}),
        lambda frame: frame.rename(columns={"IID": "#IID"}).assign(FID="f"),
        lambda frame: frame.set_index("IID"),
        lambda frame: frame.set_index("IID", drop=False),
        lambda frame: frame.set_index("IID").rename_axis("person"),
        lambda frame: frame.astype({"IID": int}).set_index("IID").rename_axis(None),
        lambda frame: frame.assign(FID="f").set_index(["FID", "IID"]),
        lambda frame: frame.assign(FID="f").set_index(["FID", "IID"]).rename_axis([None, None]),
    ],
)
def test_ids_are_found_and_values_keep_every_digit(layout):
    cohort = load(layout(FRAME.sample(frac=1, random_state=1)))
    (trait,) = cohort.traits
    assert list(cohort.samples) == IDS
    assert trait.values.tolist() == FRAME.y.tolist()


def test_categories_are_levels_and_na_is_missing():
    batch = FRAME.batch.astype("category").where(FRAME.index != 0)
    cohort = load(FRAME.assign(batch=batch, y=FRAME.y.astype("Float64").where(FRAME.index != 1)))
    assert cohort.covariate_names == ("batch=2", "batch=3")
    assert list(cohort.samples) == IDS[2:]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.assign(y=[*range(29), "<0.5"]), 'row 30, column y: "<0.5" is not a number'),
        (FRAME.assign(y=[*range(29), np.inf]), '"inf" is not a number'),
        (FRAME.assign(y=[*range(29), -9.0]), "PLINK's code"),
        (FRAME.assign(IID=[None, *IDS[1:]]), "row 1, column IID: the sample ID is empty"),
        (FRAME.assign(IID=["111", *IDS[1:]]), "occurs twice"),
        (FRAME.drop(columns="IID"), "no sample ID is in common"),
        (FRAME[:0], "no rows"),
        (pd.DataFrame(), "no columns"),
    ],
)
def test_a_frame_gets_the_checks_of_a_file(frame, message):
    with pytest.raises(IqratError, match=f"^the pheno DataFrame.*{message}"):
        load(frame)


def test_row_numbers_that_could_be_the_ids_are_refused():
    frame = FRAME.rename(columns={"IID": "person"}).set_axis(range(100, 130))
    with pytest.raises(IqratError, match="the IDs could be"):
        load(frame)
