"""These are the names that the algorithms use of `ui/`."""

from ...ui.desktop.dialogs.labels import parameter_labels
from ...ui.desktop.styles.actions import kept_or_dropped
from ...ui.desktop.styles.features import categories, change_points, graduated, outline, plain, sample_dots
from ...ui.desktop.styles.rasters import amount, change, probability, shade
from ...ui.reports.answer.answer import Zones
from ...ui.reports.colours import realization_scale
from ...ui.reports.document import verdict_text
from ...ui.reports.names.designs import precision_text, settlement_words, subject, support_name
from ...ui.reports.names.maps import MapNames, SimulationNames
from ...ui.reports.names.values import in_surveys, with_parameter_names
from ...ui.reports.pages.comparison import model_columns, trial_columns, with_comparison, with_selection
from ...ui.reports.pages.delineation import DelineationWords
from ...ui.reports.pages.design import design_report
from ...ui.reports.pages.estimates import change_columns, estimate_answers, estimate_columns, estimates_report
from ...ui.reports.pages.exploration import exploration_report
from ...ui.reports.pages.first import first_report, first_summary
from ...ui.reports.pages.fit import fit_report
from ...ui.reports.pages.management import management_answers, management_report
from ...ui.reports.pages.methods import method_columns, methods_report
from ...ui.reports.pages.network import network_report
from ...ui.reports.pages.power import size_answers, size_report
from ...ui.reports.pages.prescription import PrescriptionWords
from ...ui.reports.pages.simulation import simulation_report, simulation_statements
from ...ui.reports.pages.strategies import EffortUnit, strategies_report
from ...ui.reports.pages.tempering import segment_rows, tempering_report
from ...ui.reports.pages.variogram import variogram_report, with_moments
from ...ui.reports.pages.wavelets import variance_rows, wavelet_report
from ...ui.reports.pages.zones import zones_report
