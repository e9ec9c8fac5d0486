//! SVG elements and their style. All text passes through [`escaped`].

use std::fmt::{self, Display, Write};

use monotone_erasure::mbf;
use unicode_width::UnicodeWidthChar;

pub(super) const WIDTH: f64 = 960.0;
pub(super) const MARGIN: f64 = 24.0;

/// Each of these stands out on both backgrounds.
const HUES: [&str; 7] = [
    "#3b82f6", "#14a89a", "#e8930c", "#9b6bf2", "#ec5a8d", "#5aa832", "#e8663c",
];

const STYLE: &str = "\
text{font-family:system-ui,-apple-system,'Segoe UI',Helvetica,Arial,sans-serif;fill:#1f2328}
.page{fill:#ffffff;stroke:#d1d9e0}.soft{fill:#59636e}.bold{font-weight:600}
@media (prefers-color-scheme:dark){
text{fill:#f0f6fc}.page{fill:#0d1117;stroke:#3d444d}.soft{fill:#9ea7b3}}";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Colour {
    Grey,
    /// The hues repeat when they run out.
    Hue(usize),
}

impl Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Grey => "#8c959f",
            Self::Hue(index) => HUES[index % HUES.len()],
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Font {
    size: f64,
    class: &'static str,
}

impl Font {
    pub(super) const TITLE: Self = Self::new(22.0, "bold");
    pub(super) const LEAD: Self = Self::new(14.0, "soft");
    pub(super) const STRONG: Self = Self::new(14.0, "bold");
    pub(super) const BODY: Self = Self::new(14.0, "plain");
    pub(super) const RULE: Self = Self::new(13.0, "bold");
    pub(super) const LABEL: Self = Self::new(12.0, "plain");
    pub(super) const NOTE: Self = Self::new(12.0, "soft");
    pub(super) const SMALL: Self = Self::new(11.0, "plain");

    const fn new(size: f64, class: &'static str) -> Self {
        Self { size, class }
    }

    /// The viewer picks the face, so this is an estimate for a wide one.
    pub(super) fn width(self, text: &str) -> f64 {
        let ems = |c: char| match c {
            'i' | 'j' | 'l' | 'I' | '.' | ',' | ' ' | '\'' => 0.29,
            'f' | 'r' | 't' | '-' | '(' | ')' | '/' => 0.38,
            'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' | '≥' => 0.97,
            'a'..='z' => 0.6,
            '0'..='9' => 0.64,
            _ if c.width() == Some(2) => 1.2,
            _ => 0.76,
        };
        let boldness = if self.class == "bold" { 1.12 } else { 1.0 };
        self.size * boldness * text.chars().map(ems).sum::<f64>()
    }

    /// The text, without its middle if it is wider than `room`: names often differ at the end.
    pub(super) fn clip(self, text: &str, room: f64) -> String {
        if self.width(text) <= room {
            return text.to_owned();
        }
        let chars: Vec<char> = text.chars().collect();
        let keeping = |kept: usize| -> String {
            let (head, tail) = (&chars[..kept - kept / 3], &chars[chars.len() - kept / 3..]);
            head.iter().chain(&['…']).chain(tail).collect()
        };
        let fitting = (1..chars.len()).map(keeping);
        fitting
            .take_while(|text| self.width(text) <= room)
            .last()
            .unwrap_or_default()
    }
}

/// How a text lies at its point.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// It rises to the point at this angle, in degrees.
    Rising(f64),
}

/// A stretch of one axis.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) start: f64,
    pub(super) len: f64,
}

impl Span {
    pub(super) fn new(start: f64, len: f64) -> Self {
        Self { start, len }
    }

    pub(super) fn middle(self) -> f64 {
        self.start + self.len / 2.0
    }

    pub(super) fn end(self) -> f64 {
        self.start + self.len
    }

    pub(super) fn inset(self, by: f64) -> Self {
        Self::new(self.start + by, self.len - 2.0 * by)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Finish {
    /// A rounded bar.
    Solid,
    /// A bar that touches its neighbours, with no seam.
    Flush,
    /// A tinted and outlined area.
    Panel,
}

#[derive(Default)]
pub(super) struct Canvas {
    body: String,
}

impl Canvas {
    fn push(&mut self, element: fmt::Arguments<'_>) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.body, "{element}");
    }

    pub(super) fn text(&mut self, (x, y): (f64, f64), font: Font, anchor: Anchor, text: &str) {
        let placing = match anchor {
            Anchor::Start => String::new(),
            Anchor::Middle => r#" text-anchor="middle""#.to_owned(),
            Anchor::End => r#" text-anchor="end""#.to_owned(),
            Anchor::Rising(angle) => {
                format!(r#" text-anchor="end" transform="rotate(-{angle} {x:.1} {y:.1})""#)
            }
        };
        let (Font { size, class }, text) = (font, escaped(text));
        self.push(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" class="{class}"{placing}>{text}</text>"#
        ));
    }

    /// A rectangle that shows `tip` under the pointer.
    pub(super) fn rect(&mut self, (x, y): (Span, Span), colour: Colour, finish: Finish, tip: &str) {
        let look = match finish {
            Finish::Solid => format!(r#"rx="{:.1}""#, (x.len / 4.0).min(3.0)),
            Finish::Flush => r#"shape-rendering="crispEdges""#.to_owned(),
            Finish::Panel => {
                format!(r#"rx="6" fill-opacity=".08" stroke="{colour}" stroke-opacity=".5""#)
            }
        };
        let (left, width, top, height, tip) = (x.start, x.len, y.start, y.len, escaped(tip));
        self.push(format_args!(
            r#"<rect x="{left:.2}" y="{top:.1}" width="{width:.2}" height="{height:.1}" fill="{colour}" {look}><title>{tip}</title></rect>"#
        ));
    }

    /// A thin level line.
    pub(super) fn rule(&mut self, x: Span, y: f64, is_dashed: bool) {
        let dashes = if is_dashed { "3 4" } else { "none" };
        let (left, width, grey) = (x.start, x.len, Colour::Grey);
        self.push(format_args!(
            r#"<path d="M{left:.1} {y:.1}h{width:.1}" stroke="{grey}" stroke-opacity=".6" stroke-dasharray="{dashes}"/>"#
        ));
    }

    /// A slanted gap across a bar that is too long to draw to scale.
    pub(super) fn cut(&mut self, x: f64, y: Span) {
        let (top, height) = (y.start - 1.0, y.len + 2.0);
        self.push(format_args!(
            r#"<path d="M{x:.1} {top:.1}h7l-7 {height:.1}h-7z" class="page" stroke-opacity="0"/>"#
        ));
    }

    pub(super) fn finish(self, height: f64, title: &str, description: &str) -> String {
        let (title, description, body) = (escaped(title), escaped(description), self.body);
        let height = height.ceil();
        let (inner_width, inner_height) = (WIDTH - 1.0, height - 1.0);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img">
<title>{title}</title>
<desc>{description}</desc>
<style>
{STYLE}
</style>
<rect x=".5" y=".5" width="{inner_width}" height="{inner_height}" rx="10" class="page"/>
{body}</svg>
"#
        )
    }
}

/// Text as the content of an element. XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(mbf::is_unprintable, "\u{fffd}")
}
