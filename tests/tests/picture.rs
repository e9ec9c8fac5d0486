//! `mec plan --svg`.

use monotone_tests::{Run, sandbox};

fn picture(policy: &str, flags: &[&str]) -> String {
    let sandbox = sandbox!();
    let mut command = sandbox.command(["plan", "-", "--svg", "-"]);
    Run::of(command.args(flags), policy.as_bytes())
        .exits(0)
        .stdout()
}

/// The `x`, `width` and `height` of the rectangle with this tip.
fn rectangle(picture: &str, tip: &str) -> [f64; 3] {
    let line = picture
        .lines()
        .find(|line| line.contains(&format!("<title>{tip}</title>")));
    ["x", "width", "height"].map(|name| attribute(line.expect(tip), name))
}

fn attribute(element: &str, name: &str) -> f64 {
    let (_, rest) = element.split_once(&format!(" {name}=\"")).unwrap();
    rest.split('"').next().unwrap().parse().unwrap()
}

#[test]
fn the_picture_in_the_docs_is_current() {
    let drawn = picture(include_str!("../../docs/stellar.policy"), &[]);
    assert!(
        drawn
            .lines()
            .eq(include_str!("../../docs/stellar.svg").lines()),
        "run: mec plan docs/stellar.policy --svg docs/stellar.svg --force"
    );
}

#[test]
fn bars_are_to_scale_and_inside_their_gates() {
    let drawn = picture("home = 2 of (nas, usb, tape)\n2 of (aws, gcp, home)", &[]);
    let [aws_x, _, aws] = rectangle(&drawn, "aws: 50%");
    let [nas_x, _, nas] = rectangle(&drawn, "nas: 25%");
    let [home_x, home_width, _] = rectangle(&drawn, "home: 2 of 3");
    assert_eq!(aws, 2.0 * nas);
    assert!(aws_x < home_x && home_x < nas_x && nas_x < home_x + home_width);

    let totals = [
        "This plan",
        "Reed-Solomon, any 2 of 5",
        "Replication on 5 nodes",
    ];
    let [ours, plain, copies] = totals.map(|tip| rectangle(&drawn, tip)[1]);
    assert_eq!([5.0 * ours / copies, 5.0 * plain / copies], [1.75, 2.5]);
}

#[test]
fn names_stay_text() {
    let drawn = picture(
        r#""<g>" = "</text><script>" or "a&b\u0000\uffff\u202e"
           "<g>" and "]]>""#,
        &[],
    );
    for expected in [
        "&lt;g&gt;",
        "&lt;/text&gt;&lt;script&gt;",
        "a&amp;b���",
        "]]&gt;",
    ] {
        assert!(drawn.contains(expected), "no {expected} in {drawn}");
    }
    assert!(!drawn.contains("<script") && !drawn.contains("<g>") && !drawn.contains('\0'));
}

#[test]
fn any_shape_fits_on_one_page() {
    let list =
        |count, item: fn(usize) -> String| (1..=count).map(item).collect::<Vec<_>>().join(",");
    let policies = [
        "alone".to_owned(),
        format!(
            "{}, z{}",
            list(200, |i| format!("2 of (a{i}, b{i}")),
            ")".repeat(200)
        ),
        format!(
            "majority of ({})",
            list(5000, |i| format!("{} of (a{i}, b{i})", 1 + i % 2))
        ),
        format!(
            ">2/3 of ({})",
            list(300, |i| format!("n{i}: {}", 1_000_000 / (i * i)))
        ),
    ];
    for policy in policies {
        let drawn = picture(&policy, &["--max-symbols", "5000"]);
        assert!(drawn.len() < 300_000 && attribute(&drawn, "height") < 900.0);
        for shape in drawn.lines().filter(|line| line.starts_with("<rect")) {
            let (x, width) = (attribute(shape, "x"), attribute(shape, "width"));
            assert!(
                x >= 0.0 && width > 0.0 && x + width <= attribute(&drawn, "width"),
                "{shape}"
            );
        }
    }
}

#[test]
fn a_file_is_overwritten_only_by_force() {
    let sandbox = sandbox!();
    let plan = |flags: &[&str]| sandbox.run([&["plan", "a or b", "--svg"], flags].concat());
    sandbox.write("p.svg", "mine");
    plan(&["p.svg"]).exits(2).says("--force");
    assert_eq!(sandbox.read("p.svg"), b"mine");
    assert_eq!(
        plan(&["p.svg", "--force", "--json"]).exits(0).json()["nodes"],
        2
    );
    assert!(sandbox.read("p.svg").starts_with(b"<svg "));
    plan(&["-", "--json"]).exits(2);
    plan(&["missing/p.svg"]).exits(3);
}

#[test]
fn a_majority_of_stake_is_over_half() {
    let drawn = picture("majority of (a: 4000, b: 3500, c: 2500)", &[]);
    assert!(
        drawn.contains("over 50% of the weight of 3 members"),
        "{drawn}"
    );
}
