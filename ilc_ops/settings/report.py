"""Settings that only reports read."""

from typing import Annotated, Literal

from msgspec import Meta

from ilc_ops.settings.section import Section

PICTURE = "data:image/"


class Texts(Section, frozen=True):
    """What a report says of the organisation and the outcome. A property may add its own."""

    coordinator: Annotated[str | None, Meta(description="Who coordinates, and how to reach them.")] = None
    confidentiality: Annotated[str | None, Meta(description="How far the results are confidential.")] = None
    subcontracting: Annotated[str | None, Meta(description="What work was subcontracted, if any.")] = None
    preparation: Annotated[str | None, Meta(description="How the test items were prepared.")] = None
    traceability: Annotated[str | None, Meta(description="What the assigned values are traceable to.")] = None
    comments: Annotated[str | None, Meta(description="Comments on the laboratories' performance.")] = None
    recommendations: Annotated[str | None, Meta(description="What is recommended after this round.")] = None
    number: Annotated[
        str | None, Meta(description="The report's number, in which `{round}` stands for the round's name.")
    ] = None

    def number_of(self, round_name: str) -> str | None:
        return self.number and self.number.replace("{round}", round_name)


class Report(Texts, frozen=True):
    """What reports say about the provider and the study."""

    title: Annotated[str | None, Meta(description="The scheme's title, in place of its folder's name.")] = (
        None
    )
    provider: Annotated[str | None, Meta(description="Who runs the scheme: heads every page.")] = None
    contact: Annotated[str | None, Meta(description="Where participants send questions and appeals.")] = None
    logo: Annotated[
        str | None, Meta(description="A PNG, JPEG or SVG file in the scheme's folder, of up to 500 kB.")
    ] = None
    return_to: Annotated[
        str | None, Meta(description="Where forms are returned, if not to the contact or `mail.sender`.")
    ] = None
    authorised_by: Annotated[str | None, Meta(description="Who authorises an issued report.")] = None
    introduction: Annotated[str | None, Meta(description="Opens every report of a round.")] = None
    test_method: Annotated[str | None, Meta(description="The test method studied, with its revision.")] = None
    data_source: Annotated[
        str | None, Meta(description="For a precision statement: what kind of study the data come from.")
    ] = None
    instructions: Annotated[
        str | None, Meta(description="For a precision statement: what was asked beyond the method.")
    ] = None
    paper: Annotated[Literal["a4", "us-letter"], Meta(description="The page size of PDF files.")] = "a4"
    annex: Annotated[bool, Meta(description="False: a proficiency report has no annex of diagnostics.")] = (
        True
    )
    pdf: Annotated[bool, Meta(description="False: `ilc issue` writes no PDF files.")] = True

    @property
    def picture(self) -> str | None:
        """The logo's content, which reading a scheme's folder puts in place of its name."""
        return self.logo if (self.logo or "").startswith(PICTURE) else None
