//! Holds every tableau against Butcher's order conditions, one for each rooted tree.

use super::{DormandPrince, Tableau, Verner6, Verner9};

struct Tree {
    order: usize,
    density: f64,
    /// The elementary weight at each stage.
    weights: Vec<f64>,
    /// The last subtree that was grafted on, which keeps trees from being listed twice.
    last: usize,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn trees<T: Tableau>() -> Vec<Tree> {
    let root =
        Tree { order: 1, density: 1.0, weights: vec![1.0; T::NODES.len()], last: usize::MAX };
    let mut trees = vec![root];
    for order in 2..=T::ORDER {
        let mut grown = Vec::new();
        for stock in &trees {
            for (last, graft) in trees.iter().enumerate() {
                if stock.order + graft.order == order && last <= stock.last {
                    let rows = T::COUPLING.iter().zip(&stock.weights);
                    let weights = rows.map(|(row, own)| own * dot(row, &graft.weights)).collect();
                    let density = stock.density / stock.order as f64 * graft.density * order as f64;
                    grown.push(Tree { order, density, weights, last });
                }
            }
        }
        trees.extend(grown);
    }
    trees
}

fn check<T: Tableau>(conditions: usize) {
    let trees = trees::<T>();
    assert_eq!(trees.len(), conditions);
    for (row, node) in T::COUPLING.iter().zip(T::NODES) {
        assert!((row.iter().sum::<f64>() - node).abs() < 2e-12);
    }
    for tree in &trees {
        assert!((dot(T::COUPLING[T::END], &tree.weights) - 1.0 / tree.density).abs() < 1e-10);
        if tree.order < T::ORDER {
            assert!(dot(T::ERROR, &tree.weights).abs() < 1e-10);
        }
        for theta in [0.1, 0.37, 0.8, 1.0_f64].into_iter().filter(|_| tree.order <= T::DEGREE) {
            let at = |row: &&[f64]| theta * row.iter().rfold(0.0, |sum, q| sum * (theta - 0.5) + q);
            let dense: Vec<f64> = T::DENSE.iter().map(at).collect();
            let exact = theta.powi(tree.order as i32) / tree.density;
            assert!((dot(&dense, &tree.weights) - exact).abs() < 1e-9);
        }
    }
    // An estimate that is blind to quadrature would miss the error of x' = f(x(t - τ)).
    let powers: Vec<f64> = T::NODES.iter().map(|c| c.powi(T::ORDER as i32 - 1)).collect();
    assert!(dot(T::ERROR, &powers).abs() > 1e-8);
    assert_eq!((T::NODES[T::END], T::NODES[T::TWIN]), (1.0, 1.0));
}

#[test]
fn each_tableau_and_its_dense_output_have_their_order() {
    check::<DormandPrince>(17);
    check::<Verner6>(37);
    check::<Verner9>(486);
}
