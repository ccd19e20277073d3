// The page design of every PDF. render/pdf.py supplies the document.
#let doc = json(bytes(sys.inputs.document))
#let (ink, muted, accent, rule, wash) = ("#1d2733", "#5a6675", "#1f4e79", "#d9dfe6", "#f3f6f9").map(rgb)
#let fills = (warning: rgb("#fff3d6"), action: rgb("#fde3e0"), quote: wash, strong: wash)
#let edges = (warning: rgb("#c77700"), action: rgb("#b3261e"), quote: accent)
#let small(body) = text(7.5pt, fill: muted, body)

#set document(title: doc.title + " · " + doc.subtitle, author: doc.provider)
#set text(font: ("Liberation Sans", "Arial", "Helvetica", "DejaVu Sans"), size: 9.5pt, fill: ink, lang: "en")
#set par(spacing: 8pt)
#set block(spacing: 10pt)
#set page(
  paper: doc.paper,
  margin: (x: 16mm, top: 20mm, bottom: 20mm),
  header: context if here().page() > 1 {
    small(grid(columns: (1fr, auto), gutter: 12pt, doc.title + " · " + doc.subtitle, strong(doc.status)))
  },
  footer: context small(grid(
    columns: (1fr, auto),
    gutter: 12pt,
    doc.footer,
    [Page #counter(page).display("1 of 1", both: true)],
  )),
  foreground: if doc.draft { pdf.artifact(rotate(-40deg, text(120pt, fill: rgb(0, 0, 0, 9), strong[DRAFT]))) },
)
#show regex("\u{fdd0}[^\u{fdd0}\u{fdd1}]*\u{fdd1}"): it => sub(typographic: false, it.text.slice(3, -3))
#show heading: set block(above: 16pt, below: 8pt)
#show heading: set text(10pt)
#show heading.where(level: 1): set text(14pt, fill: accent)
#show heading.where(level: 2): set text(11.5pt)

// A long name with no space in it may break anywhere, sooner than run into the next column.
#let breakable(words) = if words.len() <= 20 { words } else {
  words.replace(regex("[^ ]{21,}"), found => found.text.clusters().join("\u{200b}"))
}

#let cell(column, row) = {
  let words = breakable(column.cells.at(row))
  let tone = column.tones.at(row, default: "")
  if tone == "" { return words }
  table.cell(fill: fills.at(tone, default: none), {
    if tone == "removed" { text(fill: muted, strike(words)) }
    else if tone == "muted" { text(fill: muted, words) }
    else if tone == "warning" { words }
    else { strong(words) }
  })
}

#let tabular(it) = {
  let height = it.columns.first().cells.len()
  block(breakable: height > 12, above: 12pt, {
    if it.caption != "" { block(sticky: true, below: 5pt, text(9pt, strong(it.caption))) }
    set text(it.size * 1pt)
    set par(leading: 0.45em)
    set table.cell(breakable: it.columns.any(column => column.cells.any(words => words.len() > 1500)))
    table(
      columns: it.widths.map(width => width * 1fr),
      align: it.columns.map(column => if column.kind == "number" { right } else { left }),
      inset: (x: 3.5pt, y: 3.2pt),
      stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.4pt + rule }),
      table.header(..it.columns.map(column => table.cell(fill: wash, align(bottom, strong(breakable(column.header)))))),
      ..range(height).map(row => it.columns.map(column => cell(column, row))).flatten(),
    )
    if it.note != "" { block(above: 5pt, small(it.note)) }
  })
}

#let tiles(pairs) = {
  let lines = calc.ceil(pairs.len() / 6)
  block(sticky: true, breakable: false, grid(
    columns: (1fr,) * calc.max(1, calc.ceil(pairs.len() / calc.max(1, lines))),
    gutter: 4pt,
    inset: 6pt,
    ..pairs.map(((label, value)) => grid.cell(fill: wash, small(label) + linebreak() + text(10pt, strong(value)))),
  ))
}

#let facts(pairs) = grid(
  columns: (36mm, 1fr),
  gutter: 6pt,
  ..pairs.map(((label, value)) => (text(8.5pt, fill: muted, label), text(8.5pt, value))).flatten(),
)

#let paragraph(it) = if it.tone in edges {
  block(width: 100%, inset: 6pt, fill: fills.at(it.tone), stroke: (left: 2.5pt + edges.at(it.tone)), it.text)
} else if it.tone == "muted" { block(small(it.text)) } else { par(it.text) }

#let charts(it) = block(breakable: false, grid(
  columns: if it.half { (1fr, 1fr) } else { (1fr,) },
  gutter: 10pt,
  ..it.figures.map(figure => {
    image(bytes(figure.svg), format: "svg", width: 100%, alt: "Chart")
    block(above: 3pt, small(figure.caption))
  }),
))

#let show-blocks(blocks, depth) = for it in blocks {
  if it.type == "section" {
    if it.new_page { pagebreak(weak: true) }
    heading(level: depth, it.title)
    show-blocks(it.blocks, depth + 1)
  } else if it.type == "table" { tabular(it) }
  else if it.type == "tiles" { tiles(it.pairs) }
  else if it.type == "facts" { facts(it.pairs) }
  else if it.type == "charts" { charts(it) }
  else { paragraph(it) }
}

#block(width: 100%, inset: (bottom: 9pt), stroke: (bottom: 2pt + accent), grid(
  columns: (1fr, auto),
  gutter: 16pt,
  {
    if doc.provider != "" { block(below: 8pt, text(fill: accent, strong(doc.provider))) }
    block(below: 8pt, text(19pt, strong(doc.title)))
    text(10.5pt, fill: muted, doc.subtitle)
  },
  {
    let (colour, fill) = if doc.draft { (rgb("#8a5200"), fills.warning) } else { (accent, none) }
    box(inset: 6pt, radius: 3pt, stroke: colour, fill: fill, text(fill: colour, strong(doc.status)))
  },
))
#show-blocks(doc.blocks, 1)
#align(center, small[End of report])
