// The page design of every PDF. render/pdf.py supplies the document.
#let doc = json(bytes(sys.inputs.document))
#let (ink, muted, accent, rule, wash) = ("#1d2733", "#5a6675", "#1f4e79", "#d9dfe6", "#f3f6f9").map(rgb)
#let fills = (warning: rgb("#fff3d6"), action: rgb("#fde3e0"), good: rgb("#e2f2e6"), quote: wash, strong: wash)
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

// The titles above a table or chart, which may have landed on a later page than they did.
#let whereabouts(place) = place.filter(each => each == place.last() or not place.last().starts-with(each)).join(" · ")

#let cell(column, row) = {
  let words = column.cells.at(row)
  if column.kind == "picture" {
    return table.cell(inset: (left: 6pt, right: 0pt, y: 1pt), if words != "" { image(bytes(words), format: "svg", width: 100%, alt: "Chart") })
  }
  words = breakable(words)
  let tone = column.tones.at(row, default: "")
  if tone == "" { return words }
  table.cell(fill: fills.at(tone, default: none), {
    if tone == "removed" { text(fill: muted, strike(words)) }
    else if tone == "muted" { text(fill: muted, words) }
    else if tone in ("warning", "good") { words }
    else { strong(words) }
  })
}

// An unseen last column, whose cells span rows, keeps those rows on one page.
#let tabular(it, place) = block(breakable: not it.whole, above: 12pt, {
  if it.caption != "" and it.whole { block(sticky: true, below: 5pt, text(9pt, strong(it.caption))) }
  set text(it.size * 1pt)
  set par(leading: 0.45em)
  set table.cell(breakable: it.tall)
  let words = it.columns.map(column => column.kind != "number") + (false,)
  let heading(column) = table.cell(fill: wash, align(bottom, {
    let title = strong(breakable(column.header))
    if it.style == "grid" and column.kind == "number" {
      align(center, context rotate(-90deg, reflow: true, box(width: calc.min(measure(title).width, 75pt), align(left, title))))
    } else { title }
  }))
  let drawn = it.drawn.sum() > 0
  let (before, after, above) = if it.style == "" { (3.5pt, 3.5pt, 3.2pt) } else { (1.5pt, 2.5pt, 2.2pt) }
  let fixed = it.style == "grid" and "beside" not in it and it.widths.sum() < 350
  // A table that may run over a page says on each what it is about.
  let caption = if it.whole or (drawn and it.caption == "") { () } else {
    let title = text(9pt, strong(it.caption)) + h(1fr) + small(whereabouts(place))
    (table.cell(colspan: it.columns.len() + 1, stroke: none, inset: (x: 0pt, top: 0pt, bottom: 5pt), title),)
  }
  block(table(
    columns: it.widths.zip(it.drawn).map(((width, picture)) => {
      if picture > 0 { (picture + 6) * it.size / 8 * 1pt } else { width * if fixed { 1.4pt } else { 1fr } }
    }) + (0pt,),
    align: words.map(is-words => if is-words { left } else { right } + if drawn { horizon } else { top }),
    inset: (x, _) => (left: if x > 0 and words.at(x) { before + 4.5pt } else { before }, right: after, y: above),
    stroke: (_, y) => (bottom: if y == caption.len() { 0.7pt + accent } else { 0.4pt + rule }),
    table.header(..caption, ..it.columns.map(heading), []),
    ..for (row, span) in it.spans.enumerate() {
      it.columns.map(column => cell(column, row))
      if span > 0 { (table.cell(rowspan: span, breakable: span == 1 and it.tall, inset: 0pt, []),) }
    },
  ))
  if it.note != "" { block(above: 5pt, small(it.note)) }
})

#let beside(it, place) = block(breakable: false, above: 12pt, {
  block(below: 5pt, text(9pt, strong(it.caption)) + h(1fr) + small(whereabouts(place)))
  let part(it) = tabular(it + (caption: "", note: "", whole: true, beside: true), ())
  grid(columns: (1fr,) * it.parts.len(), gutter: 12pt, ..it.parts.map(part))
  if it.note != "" { block(above: 5pt, small(it.note)) }
})

#let contents() = context {
  set text(8.5pt)
  let entries = query(heading.where(level: 1)).map(it => link(
    it.location(),
    it.body + box(width: 1fr, inset: (x: 2pt), text(fill: muted, repeat(gap: 2pt)[.])) + str(it.location().page()),
  ))
  block(sticky: true, below: 6pt, text(9pt, strong[Contents]))
  for page in entries.chunks(150) {
    grid(columns: (1fr,) * 3, gutter: 16pt, ..page.chunks(calc.ceil(page.len() / 3)).map(each => stack(spacing: 5pt, ..each)))
  }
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

#let facts(pairs) = block(breakable: pairs.map(pair => pair.last().len() + 100).sum(default: 0) > 1500, grid(
  columns: (36mm, 1fr),
  gutter: 6pt,
  ..pairs.map(((label, value)) => (text(8.5pt, fill: muted, label), text(8.5pt, value))).flatten(),
))

#let paragraph(it, leads) = if it.tone in edges {
  let edge = (left: 2.5pt + edges.at(it.tone))
  block(width: 100%, inset: 6pt, sticky: leads, fill: fills.at(it.tone), stroke: edge, text(9pt, it.text))
} else if it.tone == "display" {
  block(width: 100%, above: 18pt, below: 18pt, align(center, text(20pt, fill: accent, strong(breakable(it.text)))))
} else if it.tone == "centred" {
  block(width: 100%, inset: (y: 8pt), align(center, text(12pt, it.text)))
} else { if it.tone == "muted" { block(small(it.text)) } else { block(sticky: leads, it.text) } }

#let charts(it, place, leads) = block(breakable: false, sticky: leads, grid(
  columns: if it.half { (1fr, 1fr) } else { (1fr,) },
  gutter: 10pt,
  ..it.figures.map(figure => {
    image(bytes(figure.svg), format: "svg", width: 100%, alt: "Chart")
    block(above: 3pt, small(if place.len() > 1 { strong(whereabouts(place.slice(-2))) + ". " } + figure.caption))
  }),
))

#let show-blocks(blocks, place) = for (at, it) in blocks.enumerate() {
  let next = blocks.at(at + 1, default: it).type
  if it.type == "section" {
    if it.new_page { pagebreak(weak: true) }
    heading(level: place.len() + 1, it.title)
    show-blocks(it.blocks, place + (it.title,))
  } else if it.type == "table" { tabular(it, place) }
  else if it.type == "beside" { beside(it, place) }
  else if it.type == "contents" { contents() }
  else if it.type == "tiles" { tiles(it.pairs) }
  else if it.type == "facts" { facts(it.pairs) }
  else if it.type == "charts" { charts(it, place, next == "beside") }
  else { paragraph(it, next in ("table", "beside", "charts")) }
}

#block(width: 100%, inset: (bottom: 9pt), stroke: (bottom: 2pt + accent), grid(
  columns: (1fr, auto),
  gutter: 16pt,
  {
    if doc.provider != "" { block(below: 8pt, text(fill: accent, strong(doc.provider))) }
    block(below: 8pt, text(19pt, strong(doc.title)))
    text(10.5pt, fill: muted, doc.subtitle)
  },
  align(right, {
    if doc.logo != none { context {
      let logo = image.with(bytes(doc.logo), format: "svg", alt: "Logo")
      block(if measure(logo(height: 14mm)).width > 50mm { logo(width: 50mm) } else { logo(height: 14mm) })
    } }
    let (colour, fill) = if doc.draft { (rgb("#8a5200"), fills.warning) } else { (accent, none) }
    box(inset: 6pt, radius: 3pt, stroke: colour, fill: fill, text(fill: colour, strong(doc.status)))
  }),
))
#show-blocks(doc.blocks, ())
#align(center, small(doc.ending))
