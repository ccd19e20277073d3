"""The settings of the engine. A protocol is a set of these, and a property may override any."""

from typing import Annotated, Literal

from msgspec import Meta

from ilc_ops.settings.section import Section

Scale = Literal["linear", "log10", "db10", "db20"]
AssignedMethod = Literal[
    "mean",
    "median",
    "algorithm-a",
    "q-hampel",
    "horn",
    "kernel-mode",
    "weighted-mean",
    "dersimonian-laird",
    "mandel-paule",
    "maximum-likelihood",
    "power-moderated",
    "experts",
    "pretest",
    "given",
]
NormalityTest = Literal["shapiro-wilk", "anderson-darling", "lilliefors"]
Measure = Literal["repeatability", "intermediate", "reproducibility"]
Positive = Annotated[float, Meta(gt=0)]


class Screening(Section, frozen=True):
    """Outlier tests. They remove at 1 %; a straggler, beyond 5 %, stays."""

    remove: Annotated[bool, Meta(description="False: tests flag, and only decisions remove.")] = True
    stages: Annotated[
        tuple[Literal["pretest", "main"], ...], Meta(description="The stages that are tested.")
    ] = ("pretest", "main")
    min_labs: Annotated[
        int, Meta(ge=3, description="Fewest laboratories, counted before any removal, for the tests to run.")
    ] = 3
    cochran: Annotated[
        Literal["off", "once", "twice", "repeat"], Meta(description="How often Cochran's test may reject.")
    ] = "repeat"
    cochran_repeat_above: Annotated[
        int | None, Meta(description="Repeat Cochran's test when a level starts with more laboratories.")
    ] = None
    cochran_min_results: Annotated[
        int, Meta(ge=2, description="Cochran's test runs when the usual cell has this many results.")
    ] = 2
    within_cell: Annotated[
        bool,
        Meta(description="When Cochran rejects a cell, drop only its one outlying result if it has one."),
    ] = False
    within_cell_min_results: Annotated[
        int, Meta(ge=3, description="Fewest results in a cell for the within-cell test.")
    ] = 4
    grubbs: Annotated[
        Literal["off", "twice", "repeat", "farther-first", "highest-first"],
        Meta(description="The sequence of Grubbs' tests. The last two include the two-outlier test."),
    ] = "repeat"
    harmonised: Annotated[
        bool,
        Meta(description="The IUPAC/AOAC cycle at 2.5 %, for which `cochran` and `grubbs` must be off."),
    ] = False
    critical_values: Annotated[
        Literal["computed", "cepi-cts"],
        Meta(description="`cepi-cts` takes the 1 % values from that document's tables, where they have one."),
    ] = "computed"
    single_results: Annotated[
        Literal["keep", "discard"],
        Meta(description="Whether a cell of one result, where the usual has more, is in the estimates."),
    ] = "keep"
    mandel_level: Annotated[
        float, Meta(gt=0, lt=0.5, description="Significance level at which Mandel's h and k are flagged.")
    ] = 0.01
    warn_removed_percent: Annotated[
        Positive | None, Meta(description="Warn when Cochran's test removes more of the laboratories.")
    ] = None
    review_levels: Annotated[
        Annotated[int, Meta(ge=1)] | None,
        Meta(description="Propose to exclude a laboratory with outliers or stragglers at this many levels."),
    ] = None


class Normality(Section, frozen=True):
    """Normality tests. All three are always computed; they warn and remove nothing."""

    tests: Annotated[
        tuple[NormalityTest, ...], Meta(description="A sample fails when all of these reject it.")
    ] = ("shapiro-wilk",)
    level: Annotated[float, Meta(gt=0, lt=1, description="Significance level.")] = 0.05
    warn_on: Annotated[
        Literal["results", "lab_means", "retained_means"], Meta(description="The sample that is judged.")
    ] = "retained_means"


class Precision(Section, frozen=True):
    """Repeatability and reproducibility."""

    method: Annotated[
        Literal[
            "one-way",
            "staggered",
            "balanced",
            "robust",
            "reml",
            "nested",
            "nested-reml",
            "split-level",
            "none",
        ],
        Meta(description="The design, and the equations for it. See Methods."),
    ] = "one-way"
    factor: Annotated[float, Meta(gt=0, description="A limit is this times its standard deviation.")] = 2.8
    floor: Annotated[
        bool, Meta(description="Take a negative between-laboratory variance as 0, so that s_R ≥ s_r.")
    ] = True
    anomalies: Annotated[
        Literal["merge", "iso-5725-3"],
        Meta(description="When staggered variances are out of order: merge and refit, or zero the day's."),
    ] = "merge"
    combine: Annotated[
        Literal["no", "limits", "percents"],
        Meta(description="What the precision statement averages over the levels."),
    ] = "no"
    statement_min_labs: Annotated[
        int, Meta(ge=2, description="Fewest laboratories for a statement of reproducibility.")
    ] = 2
    fits_admitted: Annotated[
        tuple[Measure, ...],
        Meta(description="Log fits with a correlation of 0.7 to 0.9 that the working group has admitted."),
    ] = ()
    fits_refused: Annotated[
        tuple[Measure, ...], Meta(description="Log fits that it has refused. They give no smoothed values.")
    ] = ()
    pairs: Annotated[
        tuple[tuple[str, str], ...],
        Meta(description='For `split-level`, such as [["A", "B"]]. A property\'s only two levels need none.'),
    ] = ()
    horrat: Annotated[
        tuple[Positive, Positive] | None, Meta(description="Warn when HorRat is outside [low, high].")
    ] = None
    horwitz_exponent: Annotated[
        float, Meta(gt=0, lt=1, description="b of HorRat's predicted CV, 2 C^(−b) %. Some use 0.1505.")
    ] = 0.15
    aim_cvr: Annotated[
        tuple[Positive, float] | None, Meta(description="[a, b] of the Aim CVR curve a·m^b, in percent.")
    ] = None
    max_cvr: Annotated[
        tuple[Positive, float] | None, Meta(description="[a, b] of the Max CVR curve a·m^b, in percent.")
    ] = None


class Assigned(Section, frozen=True):
    """The assigned value. One in `values.csv` takes the place of any method."""

    method: Annotated[
        AssignedMethod,
        Meta(description="Where the assigned value comes from."),
    ] = "mean"
    mean: Annotated[
        Literal["general", "unweighted"],
        Meta(description="`mean` is the general mean of the retained results, or the mean of means."),
    ] = "general"
    median_sd: Annotated[
        Literal["made", "niqr", "qn"],
        Meta(description="The robust standard deviation that goes with the median."),
    ] = "made"
    stop: Annotated[
        Literal["converged", "three-figures"],
        Meta(description="Algorithm A ends at its fixed point, or when three significant figures repeat."),
    ] = "converged"
    bandwidth: Annotated[
        Positive | None, Meta(description="Of `kernel-mode`, on the analysis scale. By default 0.75 sd_pt.")
    ] = None
    horn_quantile: Annotated[float, Meta(description="The quantile of Horn's t_L: 0.95 or 0.975.")] = 0.95
    experts: Annotated[tuple[str, ...], Meta(description="The laboratories that `experts` uses.")] = ()
    experts_method: Annotated[
        Literal["algorithm-a", "mean", "median", "q-hampel", "horn"],
        Meta(description="The consensus among the experts. A `robust`, `qn` or `means` sd_pt is theirs too."),
    ] = "algorithm-a"
    breakdown: Annotated[
        Literal["withhold", "fall-back", "accept"],
        Meta(description="When the consensus breaks down: assess nobody, use Q/Hampel, or score regardless."),
    ] = "withhold"


class Scoring(Section, frozen=True):
    """Scores and their signals. An sd_pt in `values.csv` takes the place of any method."""

    sd: Annotated[
        Literal[
            "robust",
            "qn",
            "reproducibility",
            "means",
            "pretest",
            "given",
            "percent",
            "horwitz",
            "history",
            "allowable",
        ],
        Meta(description="Where sd_pt comes from. `means` is the plain SD of the retained means."),
    ] = "reproducibility"
    percent: Annotated[
        Positive | None, Meta(description="sd_pt as a percentage of the assigned value, for `percent`.")
    ] = None
    allowable_percent: Annotated[
        Positive | None, Meta(description="The allowable error, as a percentage of the assigned value.")
    ] = None
    allowable_absolute: Annotated[
        Positive | None, Meta(description="The same on the analysis scale. The greater of the two applies.")
    ] = None
    equivalence: Annotated[
        bool,
        Meta(description="ζ and Eₙ allow for a laboratory's share in a `mean`, as in a weighted one."),
    ] = False
    include_tau: Annotated[
        bool,
        Meta(description="Add τ² to a laboratory's own variance in its degree of equivalence, ζ and Eₙ."),
    ] = False
    mass_fraction: Annotated[
        Positive | None,
        Meta(description="The mass fraction of one unit (1e-6 for mg/kg), for Horwitz's curve."),
    ] = None
    sd_floor: Annotated[
        Positive | None, Meta(description="The least sd_pt, from any source, on the analysis scale.")
    ] = None
    sd_ceiling: Annotated[Positive | None, Meta(description="The greatest sd_pt, likewise.")] = None
    verdict: Annotated[
        Literal["z", "z-prime", "z-or-z-prime", "zeta", "en", "allowable"],
        Meta(description="The score that gives `signal`. `z-or-z-prime` is z′ only where u > 0.3 sd_pt."),
    ] = "z"
    warning: Annotated[float, Meta(gt=0, description="|z| above this is a warning.")] = 2.0
    action: Annotated[float, Meta(gt=0, description="|z| above this calls for action.")] = 3.0
    action_inclusive: Annotated[bool, Meta(description="|z| equal to `action` calls for action too.")] = True
    outliers_official: Annotated[
        bool, Meta(description="False: a laboratory that a test removed has a z that is not official.")
    ] = True
    mean: Annotated[
        Literal["reported", "retained"],
        Meta(description="Whether the scored mean keeps a result that the within-cell test dropped."),
    ] = "reported"
    inhomogeneity: Annotated[
        Literal["warn", "widen"],
        Meta(description="When items fail the homogeneity check: warn, or also add s_s² to sd_pt²."),
    ] = "warn"

    @property
    def limits(self) -> tuple[float, float]:
        return self.warning, self.action


class Peers(Section, frozen=True):
    """Peer groups. A laboratory is scored within the narrowest of its groups that is large enough."""

    by: Annotated[
        tuple[Literal["instrument", "method"], ...],
        Meta(description="What makes a group, the narrowest first."),
    ] = ()
    min_labs: Annotated[
        int, Meta(ge=3, description="Fewest laboratories in a group, counted before any outlier test.")
    ] = 10
    entries: Annotated[
        int, Meta(ge=1, le=10, description="Rows that a form has for each sample: one for each instrument.")
    ] = 1
    fall_back: Annotated[
        bool,
        Meta(description="A laboratory with no such group is scored among all. False: it is not scored."),
    ] = True


class Grades(Section, frozen=True):
    """A laboratory's grade for each property and round: its share of results that call for no action."""

    always: Annotated[
        bool, Meta(description="Give grades under any `scoring.verdict`, and not only under `allowable`.")
    ] = False
    pass_percent: Annotated[float, Meta(gt=0, le=100, description="The lowest grade that passes.")] = 80.0
    missing: Annotated[
        Literal["fail", "ignore"], Meta(description="A sample, or a whole round, that was not reported.")
    ] = "fail"


class Design(Section, frozen=True):
    """What a study should have. Falling short is a warning."""

    labs: Annotated[int | None, Meta(description="Laboratories at each level.")] = None
    results: Annotated[int | None, Meta(description="Test results in the usual cell.")] = None
    countries: Annotated[int | None, Meta(description="Countries among the laboratories.")] = None
    levels: Annotated[int | None, Meta(description="Levels of a property.")] = None
    levels_per_decade: Annotated[int | None, Meta(description="Levels in each decade of the range.")] = None
    certified_percent: Annotated[float | None, Meta(description="Share of levels that are CRMs.")] = None
    significant_figures: Annotated[int | None, Meta(description="Significant figures of the results.")] = None
    conditions: Annotated[
        tuple[str, ...], Meta(description='Test conditions that forms ask for, such as "Humidity (%)".')
    ] = ()
    max_mean_ratio: Annotated[
        Positive | None, Meta(description="Warn when the largest mean is this many times the smallest.")
    ] = None


class Settings(Section, frozen=True):
    """Everything that decides the numbers of one property."""

    unit: Annotated[str | None, Meta(description="The unit that results are brought to.")] = None
    scale: Annotated[Scale, Meta(description="The scale on which results are analysed.")] = "linear"
    determinations: Annotated[
        int, Meta(ge=1, description="Determinations averaged into one test result (q of T 1200).")
    ] = 1
    censored: Annotated[
        Literal["omit", "limit", "half-limit"],
        Meta(description="Leave out a cell with a censored result, or use the limit, or half a `<` limit."),
    ] = "omit"
    late: Annotated[
        Literal["include", "exclude"],
        Meta(description="`exclude`: results received after the deadline are scored, but set no value."),
    ] = "include"
    methods: Annotated[
        tuple[str, ...],
        Meta(description="Methods and instruments that reports may name, however few laboratories use them."),
    ] = ()
    screening: Screening = Screening()
    normality: Normality = Normality()
    precision: Precision = Precision()
    assigned: Assigned = Assigned()
    scoring: Scoring = Scoring()
    peers: Peers = Peers()
    grades: Grades = Grades()
    design: Design = Design()

    @property
    def gives_grades(self) -> bool:
        return self.grades.always or self.scoring.verdict == "allowable"
