"""A report's sentences and tables, without drawing its figures."""

from bregsweep.analysis.experiment import Experiment
from bregsweep.analysis.report.evidence import evidence_of
from bregsweep.analysis.report.findings import findings
from bregsweep.analysis.report.listings import listings
from bregsweep.analysis.report.study import Study


def study_of(runs, baseline=None):
    return Study("a", Experiment(runs), baseline)


def told(runs, baseline=None):
    study = study_of(runs, baseline)
    return " ".join(one for topic in findings(study, evidence_of(study)).values() for one in topic)


def tables_of(runs):
    return {listing.kind: listing for listing in listings(study_of(runs))}
