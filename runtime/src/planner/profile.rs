//! Exact counts of what each cast site costs. Only a profiling run keeps them.

use super::Outcome;
use super::Planner;
use crate::coercion::{Label, Last};
use crate::{Cast, Form, Tag, Value};
use kafkavm_bytecode::LabelId;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, Default)]
pub struct SiteCounts {
    /// Values that met the cast, or a part of it within a wrapper.
    pub checks: u64,
    /// Values that left it with a new wrapper.
    pub wrappers_made: u64,
    /// Calls, loads and stores through those wrappers.
    pub calls_through: u64,
    /// The most wrappers that one of those values had.
    pub longest_chain: u64,
    pub wrapper_classes: u64,
}

impl SiteCounts {
    /// Stands for the work of casts that can blame no site, as under `--blame off`.
    pub const NO_SITE: LabelId = LabelId(u32::MAX);
}

impl Planner {
    /// The sites that a cast can blame, those nearest its top first.
    pub(crate) fn sites_of(&self, cast: Cast) -> Vec<LabelId> {
        distinct_sites(&self.labels_of(cast))
    }

    fn labels_of(&self, cast: Cast) -> Vec<Label> {
        let mut labels = Vec::new();
        match *self.form(cast) {
            Form::Use { .. } => {}
            Form::Checks(ref checks) | Form::Forgetting(ref checks) => {
                labels.extend(checks.iter().map(|check| check.label))
            }
            Form::Link { label, .. } => labels.push(label),
            Form::Coercion(id) => {
                let mut reached = FxHashSet::default();
                let mut pending = vec![id];
                while let Some(id) = pending.pop() {
                    let coercion = self.composer.get(id);
                    labels.extend(coercion.first.map(|project| project.label));
                    labels.extend(coercion.layers().iter().map(|layer| layer.label));
                    labels.extend(if let Last::Fail(label) = coercion.last { Some(label) } else { None });
                    pending.extend(coercion.children().filter(|&child| reached.insert(child)));
                }
            }
        }
        labels
    }

    #[cold]
    pub(crate) fn count_cast(&mut self, value: Value, cast: Cast, outcome: Option<&Outcome>) {
        if let Form::Use { .. } = *self.form(cast) {
            return;
        }
        let labels = self.labels_of(cast);
        let mut sites = distinct_sites(&labels);
        if sites.is_empty() && !labels.is_empty() {
            sites.push(SiteCounts::NO_SITE);
        }
        let Some(profile) = &mut self.profile else { return };
        for &site in &sites {
            profile.entry(site).or_default().checks += 1;
        }
        let (tag, chain) = match outcome {
            Some(&Outcome::Retag(tag)) if tag != value.tag() => (tag, 1),
            Some(&Outcome::Nest(tag)) => {
                (tag, std::iter::successors(Some(value), |value| value.wrapped()).count())
            }
            _ => return,
        };
        if tag.is_wrapper() {
            let site = self.classes[tag].origin.or(sites.first().copied()).unwrap_or(SiteCounts::NO_SITE);
            let counts = profile.entry(site).or_default();
            counts.wrappers_made += 1;
            counts.longest_chain = counts.longest_chain.max(chain as u64);
        }
    }

    #[inline]
    pub(crate) fn count_use(&mut self, wrapper: Tag) {
        if let Some(profile) = &mut self.profile {
            let site = self.classes[wrapper].origin.unwrap_or(SiteCounts::NO_SITE);
            profile.entry(site).or_default().calls_through += 1;
        }
    }
}

fn distinct_sites(labels: &[Label]) -> Vec<LabelId> {
    let mut seen = FxHashSet::default();
    let sites = labels.iter().filter_map(|label| label.site());
    sites.filter(|&site| labels.len() == 1 || seen.insert(site)).collect()
}
