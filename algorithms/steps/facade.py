"""These are the shared steps that the algorithms use."""

from .actions import metres_per_unit, write_delineation, write_management_zones, write_prescription
from .audited import write_audited
from .cores import write_cores
from .fit import check_model, give_verdict, log_verdict, write_fit
from .layers import write_features, write_fields, write_geometries, write_points, write_table
from .maps import condition, read_point_target, write_maps
from .monitoring import monitor
from .page import read_area_units, write_page
from .programme import monitor_programme
from .sites import design_hectares, plan_sites, read_problem, settled_hectares, variance_sink, write_edited_sites
from .starting import read_other_surveys, read_starting_model
from .summary import answer_pair, find_answer, tell_answer, write_summary
from .surveys import SurveyData, fit_surveys, read_cells, read_no_surveys, read_surveys, report_left_out
from .transects import read_transect
from .trends import write_site_trends
from .trip import write_first_survey
from .validated import write_validated
from .zones import history_fields, read_zones, write_change_table, write_survey_table, zones_of
