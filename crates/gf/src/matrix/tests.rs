use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;

fn random(rng: &mut Rng, field: &Field, rows: usize, columns: usize) -> Matrix {
    let entry = |_, _| rng.u32(..field.order()) as Element;
    Matrix::from_fn(field, rows, columns, entry).unwrap()
}

#[test]
fn the_rank_counts_the_vectors_that_the_rows_span() {
    let mut rng = Rng::with_seed(1);
    for order in [2_usize, 3, 4].repeat(60) {
        let field = Field::new(order as u32).unwrap();
        let (rows, columns) = (rng.usize(0..5), rng.usize(0..5));
        let matrix = random(&mut rng, &field, rows, columns);
        let digit = |i: usize, j: usize| (i / order.pow(j as u32) % order) as Element;
        let all = Matrix::from_fn(&field, order.pow(rows as u32), rows, digit).unwrap();
        let images = all.mul(&matrix).unwrap();
        let span: BTreeSet<_> = (0..images.rows()).map(|i| images.row(i)).collect();
        assert_eq!(span.len(), order.pow(matrix.rank() as u32), "{matrix}");
        assert_eq!(matrix.transpose().rank(), matrix.rank());
    }
}

#[test]
fn solves_exactly_the_systems_of_full_rank() {
    let mut rng = Rng::with_seed(2);
    for order in [2, 9, 13, 256].repeat(50) {
        let field = Field::new(order).unwrap();
        let (rows, unknowns) = (rng.usize(1..7), rng.usize(1..6));
        let matrix = random(&mut rng, &field, rows, unknowns);
        let secret = random(&mut rng, &field, unknowns, 2);
        let solved = matrix.solve(&matrix.mul(&secret).unwrap());
        let expected = (matrix.rank() == unknowns).then_some(secret);
        assert_eq!(solved, expected.ok_or(Error::Singular));
    }
}

#[test]
fn notices_equations_that_contradict_each_other() {
    let field = Field::new(5).unwrap();
    let matrix = Matrix::from_rows(&field, &[[1], [2]]).unwrap();
    let right = Matrix::from_rows(&field, &[[1], [3]]).unwrap();
    assert_eq!(matrix.solve(&right), Err(Error::Inconsistent));
}

#[test]
fn any_square_choice_of_vandermonde_columns_has_an_inverse() {
    let field = Field::new(9).unwrap();
    let matrix = Matrix::vandermonde(&field, 4, 9).unwrap();
    for mask in (0_u32..1 << 9).filter(|mask| mask.count_ones() == 4) {
        let columns: Vec<_> = (0..9).filter(|j| mask >> j & 1 == 1).collect();
        let square = matrix.select_columns(&columns).unwrap();
        let product = square.inverse().unwrap().mul(&square);
        assert_eq!(product, Matrix::identity(&field, 4));
    }
}

#[test]
fn the_kronecker_product_scales_blocks() {
    let field = Field::new(5).unwrap();
    let outer = Matrix::from_rows(&field, &[[1, 2], [0, 3]]).unwrap();
    let inner = Matrix::from_rows(&field, &[[1, 4, 2]]).unwrap();
    let expected = Matrix::from_rows(&field, &[[1, 4, 2, 2, 3, 4], [0, 0, 0, 3, 2, 1]]);
    assert_eq!(outer.kronecker(&inner), expected);
}

#[test]
fn refuses_what_does_not_fit() {
    let (two, three) = (Field::new(2).unwrap(), Field::new(3).unwrap());
    let message = |result: Result<Matrix, Error>| result.unwrap_err().to_string();
    let wide = Matrix::vandermonde(&two, 1, 3).unwrap();
    let other = Matrix::identity(&three, 3).unwrap();
    assert_eq!(wide.mul(&wide), Err(Error::Shape(3, 1)));
    assert_eq!(wide.inverse(), Err(Error::Shape(1, 3)));
    assert!(message(wide.mul(&other)).contains("over GF(2) and the other over GF(3)"));
    assert!(message(Matrix::vandermonde(&two, 2, 3)).contains("too few elements"));
    assert!(message(Matrix::from_rows(&two, &[[2]])).contains("2 is no element"));
    let ragged = Matrix::from_rows(&two, &[vec![1], vec![]]);
    assert_eq!(ragged, Err(Error::Shape(1, 0)));
    for (rows, columns) in [(1, MAX_ENTRIES + 1), (usize::MAX, 0), (usize::MAX, 2)] {
        let huge = Matrix::from_fn(&two, rows, columns, |_, _| 0);
        assert_eq!(huge, Err(Error::TooLarge(rows, columns)));
    }
}
