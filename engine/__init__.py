"""The statistics of Soil Monitor, on arrays and without QGIS. The names here are the public API."""

from .actions.classes import GroundClass
from .actions.confirmation import ZoneTest
from .actions.delineation import Delineation
from .actions.management import ManagementZones, management_zones
from .actions.prescription import Prescription
from .api.actions import delineate, prescribe
from .api.areas import area_history, krige_zones, simulate_maps, zone_histories
from .api.kriging import PointValues, krige, predict
from .api.planning import Plan, first_survey, plan_route, plan_survey
from .api.programmes import Programme, PropertyResult, all_constituents, monitor_all
from .api.variograms import variogram_cloud, variograms
from .comparison.methods import MethodComparison, compare_methods
from .core.errors import Cancelled, ConvergenceError, Refusal, SoilMonitorError
from .core.findings import Finding, Level
from .core.progress import Progress
from .data.samples import Places, Samples
from .depths.cores import CoreValues, combine_depths
from .depths.options import CoreQuantity, DepthOptions, ValueUnit
from .design.options import Constraints, Criterion, DesignOptions, DesignScale, Purpose
from .design.route import Route
from .example import example as simulated_example
from .fitting.adjust import adjust_model
from .fitting.define import define_model
from .fitting.helpers import with_helpers
from .members.fit import fit
from .model.correlation import Exponential, Gaussian, Matern, Spherical
from .model.covariance import Structure
from .model.model import Model
from .model.options import (
    CorrelationModel,
    FitOptions,
    Method,
    SolverKind,
    SolverOptions,
    SurveyCorrelation,
    TransformChoice,
    VarianceModel,
)
from .model.ramp import CovariateCells
from .parallel import Cluster, Threads
from .prediction.answer.history import Histories, History, SurveyChange, SurveyStatus
from .prediction.estimate import Estimate, Verdict
from .prediction.maps import Maps
from .prediction.pair import Pair, Scale, SpatialSupport
from .prediction.simulation.conditional import Quantity
from .prediction.simulation.simulate import Simulation, SimulationOptions
from .prediction.zones.sampled import Sampled
from .prediction.zones.table import ZoneMeans
from .sampling.draws import Allocation
from .sampling.estimates import MeanEstimates
from .sampling.first import FirstSurvey, SamplingMethod
from .sampling.means import estimate_means
from .sampling.power import SampleSize, sample_size
from .sampling.strata import Strata
from .sampling.stratified import SampleEstimate
from .space.area import CovariateRasters, StudyArea
from .space.blur import with_blurs
from .space.grid import Grid
from .space.raster import Raster
from .space.rasterfiles import open_raster, save_raster
from .storage.file import load_model, save_model
from .trends.series import SiteTrend
from .trends.sites import SiteTrends, site_trends
from .validation.comparison import compare_models
from .validation.selection import select_covariates
from .validation.theta import validate
from .variography.cloud import Cloud
from .variography.empirical import Estimator, Variogram
from .variography.lags import Lags
from .variography.surveys import SurveyVariograms

__all__ = [
    "Allocation",
    "Cancelled",
    "Cloud",
    "Cluster",
    "Constraints",
    "ConvergenceError",
    "CoreQuantity",
    "CoreValues",
    "CorrelationModel",
    "CovariateCells",
    "CovariateRasters",
    "Criterion",
    "Delineation",
    "DepthOptions",
    "DesignOptions",
    "DesignScale",
    "Estimate",
    "Estimator",
    "Exponential",
    "Finding",
    "FirstSurvey",
    "FitOptions",
    "Gaussian",
    "Grid",
    "GroundClass",
    "Histories",
    "History",
    "Lags",
    "Level",
    "ManagementZones",
    "Maps",
    "Matern",
    "MeanEstimates",
    "Method",
    "MethodComparison",
    "Model",
    "Pair",
    "Places",
    "Plan",
    "PointValues",
    "Prescription",
    "Programme",
    "Progress",
    "PropertyResult",
    "Purpose",
    "Quantity",
    "Raster",
    "Refusal",
    "Route",
    "SampleEstimate",
    "SampleSize",
    "Sampled",
    "Samples",
    "SamplingMethod",
    "Scale",
    "Simulation",
    "SimulationOptions",
    "SiteTrend",
    "SiteTrends",
    "SoilMonitorError",
    "SolverKind",
    "SolverOptions",
    "SpatialSupport",
    "Spherical",
    "Strata",
    "Structure",
    "StudyArea",
    "SurveyChange",
    "SurveyCorrelation",
    "SurveyStatus",
    "SurveyVariograms",
    "Threads",
    "TransformChoice",
    "ValueUnit",
    "VarianceModel",
    "Variogram",
    "Verdict",
    "ZoneMeans",
    "ZoneTest",
    "adjust_model",
    "all_constituents",
    "area_history",
    "combine_depths",
    "compare_methods",
    "compare_models",
    "define_model",
    "delineate",
    "estimate_means",
    "first_survey",
    "fit",
    "krige",
    "krige_zones",
    "load_model",
    "management_zones",
    "monitor_all",
    "open_raster",
    "plan_route",
    "plan_survey",
    "predict",
    "prescribe",
    "sample_size",
    "save_model",
    "save_raster",
    "select_covariates",
    "simulate_maps",
    "simulated_example",
    "site_trends",
    "validate",
    "variogram_cloud",
    "variograms",
    "with_blurs",
    "with_helpers",
    "zone_histories",
]
