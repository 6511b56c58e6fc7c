"""The names that scripts and saved models rely on. Add to them, but never change one.

NAME is required, NAME? optional, NAME=x has that default, and NAME:a|b is a choice with these words in this order.
"""

import re

import pytest
from qgis.core import QgsProcessingParameterDefinition

from support.jobs import IDS, definition

TRANSFORM = "TRANSFORM:none|logarithm|square|box|skew"
SHAPES = "CORRELATION_MODEL:exponential|spherical|gaussian|matérn"
SOLVER = "SOLVER:automatic|exact|vecchia"
ESTIMATOR = "ESTIMATOR:matheron|cressie|dowd|genton"
SURVEYS = f"SURVEY? ID_FIELD? SURVEYS? {TRANSFORM} OFFSET? ERROR_FIELD? NON_DETECTS:half|limit|leave SITE_TOLERANCE?"
SAMPLES = f"INPUT VALUE {SURVEYS}"
MEAN = "COVARIATES? CLASS_COVARIATES? MEAN_FIELDS? TREND:none|linear|quadratic BAND_PER_SURVEY=False"
VARIANCE = "VARIANCE_COVARIATES? FIXED_THRESHOLD? RAMP=False SEPARATE_NUGGET=False"
VARIANCE_MODEL = "VARIANCE_MODEL:two|linear|log|classes"
CORRELATION = (
    f"{SHAPES}|aic SMOOTHNESS? STRUCTURES=1 ANISOTROPY=False FIXED_NUGGET? MAX_RANGE_PARAMETER? METHOD:reml|(ml) "
    f"SURVEY_CORRELATION:automatic|unstructured|markov {SOLVER} NEIGHBOURS=30"
)
MODEL = "MODEL COVARIATES? CLASS_COVARIATES? VARIANCE_COVARIATES? FIELD_RASTERS?"
GRID = "AREA? CELL_SIZE? EXTENT? GRID? MAX_CELLS=250000000"
TWO_SCALES = "FROM_SURVEY? TO_SURVEY? CONFIDENCE=0.95 CENTRE_CHANGE=False SCALE:units|transformed"
PAIR = f"{TWO_SCALES}|medians"
DESIGN = (
    "PURPOSE:change|static|status|mean|limit CRITERION:variance|deviation|maximum "
    "PERSISTENCE? DESIGN_THRESHOLD? WEIGHTS?"
)
LAGS = "LAG? MAX_LAG? EQUAL_PAIRS=False AZIMUTH? TOLERANCE=22.5"
TRANSECT = f"INPUT VALUE POSITION? {TRANSFORM} SEED=1"
MAPS = (
    "STATUS? STATUS_VARIANCE? BASELINE? BASELINE_VARIANCE? CHANGE? CHANGE_VARIANCE? CHANGE_PROBABILITY? "
    "CHANGE_SIGNIFICANT? EXCEEDANCE? REGIONS? RATE? RATE_ERROR? ALL_SURVEYS?"
)
FIT_NUMBERS = (
    "LOG_LIKELIHOOD AIC FITTED_RANGE_PARAMETER THRESHOLD OBSERVATIONS THETA_MEAN THETA_MEDIAN TRANSFORM_USED VERDICT"
)
FIT = f"MODEL REPORT? REJECTED? {FIT_NUMBERS}"

# What each algorithm takes, and what it gives.
INTERFACE = {
    "monitor": (
        f"{SAMPLES} {MEAN} FIELD_RASTERS? {VARIANCE} {VARIANCE_MODEL} {CORRELATION} {GRID} {PAIR} {DESIGN} SITES=100 "
        "EXCEEDANCE_LIMIT? TITLE? SEED=1 START?",
        f"MODEL? REPORT? SUMMARY? ANSWER REJECTED? {FIT_NUMBERS} {MAPS} DESIGN? GPX? OBJECTIVE MEAN_CHANGE "
        "MEAN_CHANGE_LOW FIELD_SHEET? MEAN_CHANGE_HIGH",
    ),
    "monitorall": (
        f"INPUT VALUES {SURVEYS} {MEAN} {GRID} {PAIR} ZONES? ZONE_FIELD? LIMITS? TITLE? SEED=1",
        "FOLDER SUMMARY? TABLE? CHANGES? ANSWER REFUSED",
    ),
    "exampledata": ("SEED=1", "SAMPLES? AREA? CANAL? TYPHA? CANAL_DISTANCE? TRUE_CHANGE?"),
    "interpolate": (
        "INPUT VALUE AREA? COVARIATES? CELL_SIZE? UNITS? BACKGROUND?",
        "STATUS? STATUS_ERROR? MODEL? SUMMARY? FOLDER? RMSE",
    ),
    "importsamples": ("FILE SHEET? X_FIELD? Y_FIELD? CRS? CONSTITUENT? RESULT_FIELD?", "OUTPUT REJECTED?"),
    "stacksurveys": ("LAYERS VALUE_FIELDS? LABELS?", "OUTPUT"),
    "alignsources": ("INPUT VALUE SURVEY? SOURCE", "OUTPUT"),
    "combinedepths": (
        "INPUT VALUE SURVEY? ID_FIELD? TOP BOTTOM? FROM_DEPTH=0 TO_DEPTH=30 QUANTITY:mean|depth|equivalent "
        "BULK_DENSITY? COARSE? VALUE_UNIT:%|g/kg|mg/kg REFERENCE_MASS? NON_DETECTS:half|limit|leave SITE_TOLERANCE?",
        "OUTPUT REJECTED? MASS_USED",
    ),
    "estimatemeans": (
        "INPUT VALUE SURVEY? SURVEYS? UNITS? SITE_TOLERANCE? STRATA STRATUM_FIELD? FROM_SURVEY? TO_SURVEY? "
        "CONFIDENCE=0.95 EXCEEDANCE_LIMIT? CARBON=False",
        "TABLE? CHANGES? REPORT? MEAN_CHANGE MEAN_CHANGE_ERROR MEAN_CHANGE_LOW MEAN_CHANGE_HIGH DEDUCTION HECTARES",
    ),
    "samplesize": (
        "DIFFERENCE POWER=0.8 ALPHA=0.05 INPUT? VALUE? SURVEY? FROM_SURVEY? TO_SURVEY? STANDARD_DEVIATION? "
        "CORRELATION?",
        "SITES_REVISITED SITES_NEW TABLE? REPORT?",
    ),
    "distanceraster": (f"FEATURES {GRID} TARGET_CRS?", "OUTPUT"),
    "interpolatecovariate": (f"{SAMPLES} {CORRELATION} {GRID} MINIMUM? MAXIMUM?", "OUTPUT"),
    "explore": (f"{SAMPLES} {MEAN}", "REPORT? TABLE? OUTLIERS?"),
    "variogram": (f"{SAMPLES} {MEAN} {ESTIMATOR} {LAGS}", "TABLE? REPORT?"),
    "fitmodel": (f"{SAMPLES} {MEAN} {VARIANCE} {VARIANCE_MODEL} {CORRELATION} SEED=1", FIT),
    "fitvariogram": (
        f"{SAMPLES} {MEAN} {ESTIMATOR}|θ {LAGS} {SHAPES} STRUCTURES=1 FIXED_NUGGET? WEIGHTING:²|pairs|none SEED=1",
        f"{FIT} ESTIMATOR_CHOSEN",
    ),
    "definemodel": (
        f"INPUT? VALUE? {SURVEYS} CRS? {MEAN} VARIANCE_COVARIATES? FIXED_THRESHOLD? SD_RATIOS? {SHAPES} SMOOTHNESS? "
        f"RANGE_PARAMETER? COVARIANCES? {SOLVER} SEED=1 FROM_MODEL? LEAVE_OUT? AZIMUTH? ANISOTROPY_RATIO? "
        "SECOND_RANGE_PARAMETER? SECOND_SILLS? SECOND_SMOOTHNESS? SECOND_AZIMUTH? SECOND_ANISOTROPY_RATIO?",
        FIT,
    ),
    "comparemodels": (
        f"{SAMPLES} {MEAN} {CORRELATION} VARIANCE_COVARIATES SIMULATIONS=199 ALPHA=0.01 SEED=1",
        f"{FIT} TABLE? BEST P_VARIANCE P_MEAN",
    ),
    "comparemethods": (
        f"{SAMPLES} {MEAN} VARIANCE_COVARIATES? AREA? FOLDS=10 SPATIAL=False SEED=1",
        "TABLE? BEST REPORT?",
    ),
    "selectcovariates": (
        f"{SAMPLES} {MEAN} {VARIANCE} {VARIANCE_MODEL} {CORRELATION} SEED=1",
        f"{FIT} TABLE? MEAN_CHOSEN VARIANCE_CHOSEN",
    ),
    "validate": (
        f"{MODEL} SIMULATIONS=1000 TEST? TEST_VALUE? TEST_SURVEY? SEED=1",
        "OUTPUT? REPORT? THETA_MEAN THETA_MEDIAN THETA_LOW THETA_HIGH RMSE COVERAGE_95 PASSED",
    ),
    "krige": (f"{MODEL} {GRID} {PAIR} EXCEEDANCE_LIMIT?", MAPS),
    "summary": (f"{MODEL} {GRID} {PAIR} ZONES? EXCEEDANCE_LIMIT? TITLE? PAPER:a4|letter SEED=1", "PDF ANSWER"),
    "predictpoints": (f"{MODEL} {PAIR} TARGETS PREFIX? EXCEEDANCE_LIMIT?", "OUTPUT"),
    "blockmeans": (
        f"{MODEL} {TWO_SCALES} ZONES CELL_SIZE? PREFIX? EXCEEDANCE_LIMIT?",
        "OUTPUT? TABLE? CHANGES? REPORT?",
    ),
    "sitetrends": (
        "INPUT VALUE SURVEY ID_FIELD? CONFIDENCE=0.95 EXCEEDANCE_LIMIT?",
        "OUTPUT REPORT? REJECTED? RISING FALLING ANSWER",
    ),
    "simulate": (
        f"{MODEL} {GRID} {PAIR} QUANTITY:status|change REALIZATIONS=100 EXCEEDANCE_LIMIT? SEED=1",
        "OUTPUT? EXCEEDANCE? SHARE SHARE_LOW SHARE_HIGH REPORT?",
    ),
    "optimizesampling": (
        f"{MODEL} {GRID} {DESIGN} SITES=100 TARGET_OBJECTIVE? KEEP? CANDIDATES? EXCLUDE? MIN_SPACING? MORE_MODELS? "
        "EFFORT=1 SEED=1 START?",
        "DESIGN GPX? FIELD_SHEET? OBJECTIVE START_OBJECTIVE VARIANCE? REPORT?",
    ),
    "firstsurvey": (
        "AREA SITES=100 METHOD:stratified|balanced|pairs|covariates COVARIATES? CLASS_COVARIATES? STRATA? "
        "STRATUM_FIELD? STRATA_COUNT? ALLOCATION:area|equal|spread SPREAD_FIELD? EXCLUDE? BACKUPS=0 START? SEED=1",
        "DESIGN GPX? FIELD_SHEET? OUTPUT_STRATA? REPORT? HECTARES",
    ),
    "evaluatesampling": (f"{MODEL} {GRID} {DESIGN} DESIGN", "OBJECTIVE VARIANCE? OUTPUT?"),
    "editsites": ("MODEL INPUT? MOVE? ADD? DROP? START?", "DESIGN GPX? FIELD_SHEET?"),
    "comparestrategies": ("MODEL SPACINGS BASELINE_SPACING? WHERE:largest|centre", "TABLE? REPORT?"),
    "delineate": (
        f"{MODEL} MORE_MODELS? {GRID} LIMITS BELOW=False CONFIDENCE=0.95 THICKNESS? DEPTHS? MIN_HECTARES? SEED=1",
        "OUTPUT PROBABILITY? SUMMARY? ANSWER HECTARES HECTARES_LOW HECTARES_HIGH VOLUME VOLUME_LOW VOLUME_HIGH",
    ),
    "managementzones": (
        "RASTERS AREA? COUNT=0 MIN_HECTARES? SEED=1 INPUT? VALUE? SURVEY?",
        "OUTPUT REPORT? ANSWER COUNT_USED VARIANCE_REDUCTION",
    ),
    "prescribe": (f"{MODEL} AREA RULE STEP? CELL_SIZE? RATE_UNITS?", "OUTPUT SUMMARY? ANSWER TOTAL"),
    "transectmodel": (
        f"{TRANSECT} SPLINES=10 MAX_CHANGES=5 TEMPERING:aic|segment|common SIMULATIONS=0",
        "OUTPUT? TABLE? CHANGES AIC REPORT?",
    ),
    "transectwavelets": (f"{TRANSECT} LEVELS=4 ALPHA=0.05", "OUTPUT? TABLE? CHANGE_POINTS? REPORT?"),
}


def is_optional(parameter):
    return bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional)


@pytest.mark.parametrize("algorithm", sorted({*IDS, *INTERFACE}))
def test_names_defaults_and_choices_stay(algorithm):
    found, (takes, gives) = definition(algorithm), INTERFACE[algorithm]
    for entry in takes.split():
        name, optional, words, default = re.fullmatch(r"(\w+)(\??):?([^=]*)=?(.*)", entry).groups()
        parameter = found.parameterDefinition(name)
        assert parameter and not parameter.isDestination() and is_optional(parameter) == bool(optional), entry
        if not words:  # A list's default is in test_defaults.py, or among the released interfaces.
            assert str(parameter.defaultValue()) == (default or "None"), entry
        for position, word in enumerate(words.split("|") if words else ()):
            assert word in parameter.options()[position].lower(), entry
    for entry in gives.split():
        name = entry.rstrip("?")
        parameter = found.parameterDefinition(name)
        assert found.outputDefinition(name), entry
        assert (parameter is not None and is_optional(parameter)) == (entry != name), entry
