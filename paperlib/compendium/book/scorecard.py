"""The front page's findings and the scorecard, from the runs' own output."""

from paperlib.compendium import markup
from paperlib.compendium.book.notebooks import html_block
from paperlib.compendium.book.results import Chapter, Results
from paperlib.compendium.escaping import as_html
from paperlib.compendium.verdicts import VERDICTS, Claim


def findings(results: Results) -> str:
    """One line per study: its first headline, and how its claims fared."""
    entries = []
    for chapter in results.chapters:
        if chapter.name != chapter.plan.study.name:
            continue
        headline = " ".join(chapter.run.record["headlines"][:1])
        claims = (
            claim.verdict for claim in chapter.run.claims if claim.verdict != "not comparable"
        )
        entries.append(
            f'<p class="summary"><strong>{chapter.link(chapter.plan.title)}</strong> '
            f"{_data_label(chapter)}<br>{as_html(headline)} {markup.tally(claims)}</p>"
        )
    if results.small:
        warning = "Built with the small test settings: these are not the book's results."
        entries.insert(0, markup.paragraph(warning, "alert-label"))
    return html_block(*entries)


def totals(results: Results) -> str:
    """Verdicts counted by chapter, and the number of the papers' exhibits that were rebuilt."""
    rows = []
    for chapter in results.chapters:
        verdicts = [claim.verdict for claim in chapter.run.claims]
        if verdicts:
            counts = [f"{verdicts.count(verdict) or ''}" for verdict in VERDICTS]
            rows.append([f"{chapter.link(chapter.plan.title)} {_data_label(chapter)}", *counts])
    exhibits = {
        (chapter.plan.study.name, exhibit["stem"])
        for chapter in results.chapters
        for exhibit in chapter.run.record["exhibits"]
        if exhibit["in_paper"]
    }
    claims = sum(len(chapter.run.claims) for chapter in results.chapters)
    sentence = (
        f"The book rebuilds {len(exhibits)} of the papers’ numbered tables and figures, "
        f"and grades {claims:,} claims."
    )
    return html_block(markup.paragraph(sentence), markup.grid(["Chapter", *VERDICTS], rows))


def claims(results: Results) -> str:
    """Every exhibit that is in a paper or carries a claim, with all its claims."""
    sections = []
    for chapter in results.chapters:
        entries = [_exhibit(chapter, exhibit) for exhibit in chapter.run.record["exhibits"]]
        if any(entries):
            label = (
                [markup.paragraph(chapter.substitute, "alert-label")] if chapter.substitute else []
            )
            sections.append(f"## {chapter.plan.title}\n\n{html_block(*label, *entries)}")
    return "\n\n".join(sections)


def _exhibit(chapter: Chapter, exhibit: dict) -> str:
    own = [claim for claim in chapter.run.claims if claim.exhibit == exhibit["label"]]
    if not (own or exhibit["in_paper"]):
        return ""
    opening = exhibit["caption"].split(". ")[0].rstrip(".")
    parts = [
        f"<strong>{chapter.link(exhibit['label'], exhibit['stem'])}.</strong> {as_html(opening)}."
    ]
    parts += [markup.finding(c.quantity, c.verdict, c.computed) for c in own if not c.printed]
    if numbers := [claim for claim in own if claim.printed]:
        header = ["Quantity", "Printed", "Computed", "Verdict", "Note"]
        table = markup.grid(header, _rows(numbers), left=[3, 4])
        tally = markup.tally(claim.verdict for claim in numbers)
        parts.append(markup.folded(f"Printed numbers {tally}", table))
    return f'<div class="entry">{"".join(parts)}</div>'


def _rows(numbers: list[Claim]) -> list[list[str]]:
    rows, last_note = [], ""
    for claim in numbers:
        note = "As above." if claim.note and claim.note == last_note else claim.note
        last_note = claim.note or last_note
        cells = [as_html(text) for text in (claim.quantity, claim.printed, claim.computed)]
        rows.append([*cells, markup.badge(claim.verdict), as_html(note)])
    return rows


def _data_label(chapter: Chapter) -> str:
    if chapter.substitute:
        return markup.badge("fails", f"{chapter.run.record['data']['kind']} data")
    if "paper" not in chapter.plan.study.header:
        return ""
    same = chapter.run.record["basis"] == "paper"
    return f'<span class="note">on {"the paper’s data" if same else "other data"}</span>'
