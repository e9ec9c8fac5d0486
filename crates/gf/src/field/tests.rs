use galois_2p8::{Field as _, IrreducablePolynomial, PrimitivePolynomialField};

use super::*;

fn assert_axioms(field: &Field, a: Element, b: Element, c: Element) {
    let (add, mul) = (|x, y| field.add(x, y), |x, y| field.mul(x, y));
    let place = format!("{a}, {b}, {c} in {field}");
    assert!(field.contains(add(a, b)) && field.contains(mul(a, b)));
    assert_eq!(add(add(a, b), c), add(a, add(b, c)), "{place}");
    assert_eq!(mul(mul(a, b), c), mul(a, mul(b, c)), "{place}");
    assert_eq!(mul(a, add(b, c)), add(mul(a, b), mul(a, c)), "{place}");
    assert_eq!(field.sub(add(a, b), b), a, "{place}");
    assert_eq!((add(a, 0), mul(a, 1)), (a, a), "{place}");
    assert_eq!(field.pow(a, 3), mul(a, mul(a, a)), "{place}");
    assert_eq!(field.pow(a, field.order() as usize), a, "{place}");
    let unit = field.inverse(a).map(|inverse| mul(a, inverse));
    assert_eq!(unit, (a != 0).then_some(1), "{place}");
}

#[test]
fn small_fields_obey_the_axioms_everywhere() {
    for order in [2, 3, 4, 5, 7, 8, 9, 16, 25, 27] {
        let field = Field::new(order.into()).unwrap();
        for n in 0..order * order * order {
            assert_axioms(&field, n % order, n / order % order, n / order / order);
        }
    }
}

#[test]
fn the_largest_fields_obey_the_axioms_at_random_and_at_the_top() {
    let mut rng = fastrand::Rng::with_seed(1);
    for order in [59_049, 63_001, 65_521, 65_536] {
        let field = Field::new(order).unwrap();
        let top = (order - 1) as Element;
        assert_axioms(&field, top, top, top);
        for _ in 0..2000 {
            assert_axioms(&field, rng.u16(..=top), rng.u16(..=top), rng.u16(..=top));
        }
    }
}

#[test]
fn a_prime_field_is_the_integers_modulo_its_prime() {
    let field = Field::new(251).unwrap();
    for (a, b) in (0..251 * 251).map(|n| (n % 251, n / 251)) {
        assert_eq!(field.add(a, b), (a + b) % 251);
        assert_eq!(field.mul(a, b), a * b % 251);
    }
}

#[test]
fn bytes_multiply_as_in_galois_2p8() {
    let field = Field::new(256).unwrap();
    let reference = PrimitivePolynomialField::new_might_panic(IrreducablePolynomial::Poly84320);
    assert_eq!(field.modulus(), 0x11D);
    for [a, b] in (0..=u16::MAX).map(u16::to_le_bytes) {
        assert_eq!(field.mul(a.into(), b.into()), reference.mult(a, b).into());
    }
}

#[test]
fn finds_the_next_prime_power() {
    let bounds = [0, 2, 6, 10, 14, 24, 26, 120, 65_522, 65_536];
    let expected = [2, 2, 7, 11, 16, 25, 27, 121, 65_536, 65_536];
    assert_eq!(bounds.map(prime_power_at_least), expected.map(Some));
}

#[test]
fn refuses_orders_that_no_field_within_the_limit_has() {
    for order in [0, 1, 6, 65_535] {
        assert_eq!(Field::new(order), Err(Error::NotAPrimePower(order)));
    }
    for order in [MAX_ORDER + 1, u32::MAX] {
        assert_eq!(Field::new(order), Err(Error::TooLarge(order)));
        assert_eq!(Field::at_least(order), Err(Error::TooLarge(order)));
    }
}
