"""These are the names that the algorithms use of the engine."""

from ...engine.actions.blocks import common_frame
from ...engine.actions.delineation import delineate_limits
from ...engine.actions.limits import JointLimits
from ...engine.actions.management import management_zones
from ...engine.actions.prescription import prescribe_rates
from ...engine.actions.rateunits import RateUnits
from ...engine.actions.rule import RateRule
from ...engine.comparison.methods import compare_methods
from ...engine.core.arrays import Floats
from ...engine.core.errors import SoilMonitorError
from ...engine.core.findings import Level
from ...engine.core.wording import counted, number, with_unit
from ...engine.data.alignment import align_sources, alignment_findings
from ...engine.data.censoring import NonDetects
from ...engine.data.dates import DateGroups
from ...engine.data.samples import check_covariate_count
from ...engine.data.times import checked_times, time_order
from ...engine.depths.options import CoreQuantity, DepthOptions, ValueUnit
from ...engine.design.budget import budget_curves
from ...engine.design.evaluation import evaluate_design
from ...engine.design.grids import Where
from ...engine.design.options import Constraints, Criterion, DesignOptions, DesignScale, Purpose, SearchOptions
from ...engine.design.strategies import compare_strategies
from ...engine.design.thinning import sites_to_keep, smaller_networks
from ...engine.example import CRS, YEARS, example
from ...engine.exploration.advice import advice
from ...engine.exploration.explore import explore
from ...engine.fitting.adjust import adjust_model
from ...engine.fitting.define import covariance_not_given, define_model, filled_from, second_covariance_not_given
from ...engine.members.fit import fit, options_not_automatic, uncertainty_kept, with_members
from ...engine.model.covariance import Structure
from ...engine.model.options import (
    CorrelationModel,
    FitOptions,
    Method,
    SolverKind,
    SolverOptions,
    SurveyCorrelation,
    TransformChoice,
    VarianceModel,
)
from ...engine.model.provenance import Provenance
from ...engine.parallel.cluster import Cluster
from ...engine.parallel.workers import Threads
from ...engine.prediction.answer.withheld import judged_points
from ...engine.prediction.counts import not_yet_said
from ...engine.prediction.estimate import Verdict
from ...engine.prediction.ground import Ground
from ...engine.prediction.maps import map_area
from ...engine.prediction.pair import Pair, Scale, SpatialSupport
from ...engine.prediction.points import values_at_points
from ...engine.prediction.posterior import inherited_findings
from ...engine.prediction.quantities import check_times
from ...engine.prediction.requests import (
    fields_skipped,
    limit_unused,
    maps_skipped,
    not_centred,
    rate_skipped,
    stacked_out_of_order,
    surveys_reversed,
)
from ...engine.prediction.simulation.conditional import Quantity
from ...engine.prediction.simulation.simulate import SimulationOptions, check_simulation, simulate
from ...engine.prediction.support import check_near_samples
from ...engine.prediction.zones.table import zone_means
from ...engine.sampling.draws import Allocation
from ...engine.sampling.first import FirstOptions, SamplingMethod, plan_first_survey
from ...engine.sampling.means import estimate_means
from ...engine.sampling.power import sample_size
from ...engine.space.area import CovariateRasters, Outline, area_findings, study_area
from ...engine.space.distances import area_around, distance_tiles, segments_of
from ...engine.space.grid import GridOptions, Window
from ...engine.space.polygons import hull_with_margin
from ...engine.storage.file import load_model
from ...engine.transects.mixed import MixedOptions, analyse_mixed, tempering_findings
from ...engine.transects.segments import Tempering
from ...engine.transects.wavelets import analyse_wavelets, wavelet_findings
from ...engine.trends.sites import site_trends
from ...engine.validation.accuracy import rmse_in_units
from ...engine.validation.assessment import assess
from ...engine.validation.comparison import compare_models
from ...engine.validation.selection import select_covariates
from ...engine.variography.coregionalization import Weighting
from ...engine.variography.diagnostics import moment_findings, variogram_findings
from ...engine.variography.empirical import Estimator
from ...engine.variography.lags import Lags
from ...engine.variography.moments import MomentOptions, fit_variograms
from ...engine.variography.surveys import Detrended, survey_variograms
