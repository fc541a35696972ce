//! One path on which a check is not proved.

use super::Witness;
use crate::chi::{Store, Symbol, Term, View};
use crate::domain::Leaf;
use crate::solve::{Answer, ContextId};

pub fn witness(terms: &mut Store<Leaf>, context: ContextId, answer: &Answer) -> Witness {
    let has = |terms: &Store<Leaf>, term, truth| {
        terms.leaves(term).into_iter().any(|leaf| terms.as_leaf(leaf).is_some_and(|leaf| leaf.truth() == truth))
    };
    let certain = has(terms, answer.holds, Some(false));
    let wanted = certain.then_some(false);
    let (mut path, mut term): (Vec<(Symbol, usize)>, _) = (Vec::new(), answer.holds);
    while let View::Node(symbol, children) = terms.view(term) {
        let leading = children.iter().enumerate().filter(|&(_, &child)| has(terms, child, wanted));
        let Some((child, &next)) = leading.min_by_key(|&(_, &child)| terms.depth(child)) else { break };
        path.push((symbol, child));
        term = next;
    }
    path.reverse();
    let mut on_path = |term: Term| {
        let restricted = path.iter().fold(term, |term, &(symbol, child)| terms.restrict(term, symbol, child));
        Some(terms.collapse(restricted)).filter(|&leaf| leaf != Term::BOTTOM).unwrap_or(Term::TOP)
    };
    let (subject, extent, object) = (on_path(answer.subject), on_path(answer.extent), on_path(answer.object));
    Witness { context, path, certain, subject, extent, object, lost_at: answer.lost_at }
}
