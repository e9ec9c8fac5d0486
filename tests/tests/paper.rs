//! The worked examples of "Monotone Erasure Codes" (arXiv 2605.22426), with the paper's values.

use insta::assert_snapshot;
use monotone_erasure::mbf::access::{self, Budget};
use monotone_erasure::mbf::quorum::QuorumSystem;
use monotone_erasure::mbf::{BigRational, Formula, NodeSet};
use monotone_erasure::mec::linear::LinearCode;
use monotone_erasure::mec::{self, Layout};
use monotone_erasure::plan::{Bounds, Method, Plan, Planner};
use monotone_tests::{STELLAR, sandbox};
use serde_json::json;

const FIVE_NODES: &str = "((a or b) and (c and d and e)) or ((a and b) and (c or d or e))";
const SECTION_5: &str = "2 of (3 of (p1, p2, p4), 2 of (p3, p4, p5), 1 of (p6, p7, p8))";
const SECTION_7_1: &str = "2 of (1 of (a), 1 of (b), 1 of (c, d, e))";
const SECTION_7_2: &str = "2 of (3 of (p1, p2, p3), 2 of (p4, p5, p6), 1 of (p7, p8, p9))";

fn plan(policy: &str, method: Method) -> Plan {
    Planner::new()
        .method(method)
        .plan(&policy.parse().unwrap())
        .unwrap()
}

/// A plan in the paper's terms: the parameters, the overhead and each node's base fragments.
fn parameters(plan: &Plan) -> String {
    let k = BigRational::from_integer(plan.k().clone().into());
    let overhead = plan.expansion() - BigRational::from_integer(1.into());
    let held = plan
        .shares()
        .map(|(node, share)| format!("{node}={}", share * &k));
    let held = held.collect::<Vec<_>>().join(" ");
    format!("k={k} m={} overhead={overhead}: {held}", plan.m())
}

/// Completeness, by the rank test, for every access set of the policy.
fn assert_complete(code: &LinearCode, policy: &Formula) {
    for set in access::minimal_sets(policy, &mut Budget::default()).unwrap() {
        let index = |name| code.nodes().iter().position(|node| node == name);
        let nodes = policy.names_of(&set).filter_map(index).collect();
        assert!(code.is_sufficient(&nodes), "{set:?} of {policy}");
    }
}

#[test]
fn section_3_2_the_access_sets() {
    let policy: Formula = FIVE_NODES.parse().unwrap();
    let sets = access::minimal_sets(&policy, &mut Budget::default()).unwrap();
    let mut sets: Vec<String> = sets
        .iter()
        .map(|set| policy.names_of(set).collect())
        .collect();
    sets.sort();
    assert_snapshot!(sets.join(" "), @"abc abd abe acde bcde");
}

#[test]
fn section_3_2_the_chunks_of_a_12_bit_file() {
    // One byte stands for each bit.
    let file = b"011100101101";
    let plan = plan(FIVE_NODES, Method::Basic);
    let layout = Layout::new(plan.layout()).unwrap();
    let fragments = layout.nodes().iter().zip(mec::encode(&layout, file));
    let line = |(node, bits)| format!("{node}: {}\n", String::from_utf8(bits).unwrap());
    assert_snapshot!(fragments.map(line).collect::<String>(), @r"
    a: 011100011
    b: 011100100
    c: 10101101
    d: 11101101
    e: 01101101
    ");
    assert_snapshot!(plan.expansion(), @"7/2");
}

#[test]
fn section_5_the_matrix_over_gf_3() {
    let policy = SECTION_5.parse().unwrap();
    let code = LinearCode::kronecker(&policy).unwrap();
    assert_snapshot!(code, @r"
    [33, 12] over GF(3)

    p1  p2  p4  p3    p4    p5    p6          p7          p8
    1 0 1 0 1 0 1 0 0 1 0 0 1 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0 0 0
    0 1 0 1 0 1 0 1 0 0 1 0 0 1 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0 0
    0 0 1 0 2 0 0 0 1 0 0 1 0 0 1 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0
    0 0 0 1 0 2 0 0 0 1 0 0 2 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1 0 0
    0 0 1 0 1 0 0 0 0 0 1 0 0 2 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1 0
    0 0 0 1 0 1 0 0 0 0 0 1 0 0 2 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0 0 0 1
    0 0 0 0 0 0 1 0 0 1 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0 0
    0 0 0 0 0 0 0 1 0 0 1 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0
    0 0 0 0 0 0 0 0 1 0 0 1 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0
    0 0 0 0 0 0 0 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0
    0 0 0 0 0 0 0 0 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0
    0 0 0 0 0 0 0 0 0 0 0 1 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2 0 0 0 0 0 2
    ");
    assert_complete(&code, &policy);
    let printed = sandbox!().run(["plan", SECTION_5, "--method", "kronecker", "--matrix"]);
    assert_eq!(printed.exits(0).stdout(), code.to_string());
}

#[test]
fn section_5_the_size_of_the_matrix_is_not_optimal() {
    assert_snapshot!(
        parameters(&plan(SECTION_5, Method::Kronecker)),
        @"k=12 m=33 overhead=7/4: p1=2 p2=2 p4=5 p3=3 p5=3 p6=6 p7=6 p8=6"
    );
    assert_snapshot!(plan(SECTION_5, Method::Lp).expansion(), @"2");
}

#[test]
fn section_6_1_the_linear_program_and_its_base_code() {
    let plan = plan(FIVE_NODES, Method::Lp);
    assert_snapshot!(parameters(&plan), @"k=5 m=7 overhead=2/5: a=2 b=2 c=1 d=1 e=1");
    assert!(plan.is_optimal());
    let code = LinearCode::from_mds(5, [("a", 2), ("b", 2), ("c", 1), ("d", 1), ("e", 1)]).unwrap();
    assert_complete(&code, plan.policy());

    let run = sandbox!().run(["plan", FIVE_NODES, "--method", "lp", "--matrix", "--json"]);
    let printed = run.exits(0).json();
    assert_eq!(printed["field"]["order"], 7);
    assert_eq!(
        printed["labels"],
        json!(["a", "a", "b", "b", "c", "d", "e"])
    );
    assert_eq!(printed["matrix"][2], json!([0, 1, 4, 2, 2, 4, 1]));
}

#[test]
fn section_6_2_the_optimum_is_within_the_bounds() {
    let line = |policy| {
        let plan = plan(policy, Method::Lp);
        let bounds = Bounds::of(plan.policy());
        assert!(bounds.symbols(plan.k()).contains(plan.m()), "{policy}");
        format!("{} <= {}\n", plan.expansion(), bounds.expansion())
    };
    assert_snapshot!([FIVE_NODES, SECTION_5, SECTION_7_1, SECTION_7_2].map(line).concat(), @r"
    7/5 <= 5/3
    2 <= 8/3
    2 <= 5/2
    5/2 <= 3
    ");
}

#[test]
fn section_7_stellar_is_partitioned() {
    let plan = plan(STELLAR, Method::Fa);
    assert!(plan.policy().is_partitioned() && plan.is_optimal());
    assert_snapshot!(format!("[{}, {}]", plan.m(), plan.k()), @"[21, 10]");
}

#[test]
fn section_7_1_the_uniform_assignment_is_not_optimal() {
    let uniform = plan(SECTION_7_1, Method::Uniform);
    assert_snapshot!(parameters(&uniform), @"k=2 m=5 overhead=3/2: a=1 b=1 c=1 d=1 e=1");
    let optimal = plan(SECTION_7_1, Method::Fa);
    assert_snapshot!(parameters(&optimal), @"k=1 m=2 overhead=1: a=1 b=1 c=0 d=0 e=0");
}

#[test]
fn section_7_2_the_fragment_assignment() {
    let subtrees = [
        "3 of (p1, p2, p3)",
        "2 of (p4, p5, p6)",
        "1 of (p7, p8, p9)",
    ];
    let line = |policy| parameters(&plan(policy, Method::Fa)) + "\n";
    assert_snapshot!(subtrees.map(line).concat() + &line(SECTION_7_2), @r"
    k=1 m=1 overhead=0: p1=1 p2=0 p3=0
    k=2 m=3 overhead=1/2: p4=1 p5=1 p6=1
    k=1 m=3 overhead=2: p7=1 p8=1 p9=1
    k=2 m=5 overhead=3/2: p1=2 p2=0 p3=0 p4=1 p5=1 p6=1 p7=0 p8=0 p9=0
    ");
}

#[test]
fn section_7_2_layers_need_a_smaller_field_for_the_same_size() {
    let line = |method| {
        let plan = plan(SECTION_7_2, method);
        let code = LinearCode::kronecker(plan.layout()).unwrap();
        assert_complete(&code, plan.policy());
        format!(
            "[{}, {}] over {}",
            code.length(),
            code.dimension(),
            code.field()
        )
    };
    assert_snapshot!(line(Method::Fa), @"[5, 2] over GF(5)");
    assert_snapshot!(line(Method::FaLayered), @"[5, 2] over GF(3)");
}

#[test]
fn section_8_1_with_ten_servers_and_one_fault_a_reliable_set_need_be_no_quorum() {
    let nine_of_ten = Formula::threshold(9, (1..=10).map(|i| format!("p{i}"))).unwrap();
    let system = QuorumSystem::with_honest(nine_of_ten.clone(), nine_of_ten).unwrap();
    let least = |holds: fn(&QuorumSystem, &NodeSet) -> bool| {
        (0..=10)
            .find(|&size| holds(&system, &NodeSet::full(size)))
            .unwrap()
    };
    let sizes = [
        QuorumSystem::is_kernel,
        QuorumSystem::is_reliable,
        QuorumSystem::is_quorum,
    ];
    let [kernel, reliable, quorum] = sizes.map(least);
    assert_snapshot!(
        format!("kernel {kernel}, reliable {reliable}, quorum {quorum}"),
        @"kernel 2, reliable 3, quorum 9"
    );
}

#[test]
fn the_engines_matrix_is_systematic_and_a_vast_one_is_refused() {
    let engine = sandbox!().run(["plan", "2 of (a, b, c, d)", "--matrix=engine"]);
    assert_snapshot!(engine.exits(0).stdout(), @r"
    [4, 2] over GF(2^8)

    a   b   c   d
      1   0   3   2
      0   1   2   3
    ");
    let primes = [2, 3, 5, 7, 11, 13].map(|p| format!("{p} of (a{p}: {p}, b{p})"));
    let vast = format!("2 of ({})", primes.join(", "));
    let refusal = sandbox!().run(["plan", &vast, "--method", "kronecker", "--matrix"]);
    refusal.exits(2).says("past the limit of 16777216 entries");
}
