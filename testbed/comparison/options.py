"""The options of `compare`."""

from testbed.design.options import DesignOptions
from testbed.experiment.loss_options import LossOptions, RepairOptions
from testbed.experiment.options import AmountOptions
from testbed.support.options import options_of
from testbed.support.shared_options import FileOptions, FolderOptions, SeedOptions
from testbed.topology.options import ReadingOptions


class CompareKeywords(
    LossOptions,
    RepairOptions,
    AmountOptions,
    DesignOptions,
    FolderOptions,
    FileOptions,
    SeedOptions,
    ReadingOptions,
):
    pass


COMPARE_OPTIONS = options_of(CompareKeywords)
