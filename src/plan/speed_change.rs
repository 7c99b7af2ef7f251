//! Splits a program into operations, one for each S word, and gives some of them a new speed.

use std::collections::{BTreeMap, BTreeSet};

use crate::interpret::{Action, Move};
use crate::motion::PathBlock;
use crate::predict::ErrorModel;

/// The speed of one block.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tuning {
    /// How many S words have come, up to this block.
    pub operation: u32,
    /// The new speed over the programmed one, if it changes. The feed changes with it.
    pub ratio: Option<f64>,
    /// What this block's S becomes.
    pub new_rpm: Option<f64>,
}

pub struct SpeedChange<'a> {
    model: &'a ErrorModel<'a>,
    /// The new speed over the programmed one, by operation.
    ratios: &'a BTreeMap<u32, f64>,
    operation: u32,
    /// Operations whose speed must stay: they drill or tap, or a feed in them cannot be scaled.
    pub fixed: BTreeSet<u32>,
}

impl<'a> SpeedChange<'a> {
    pub fn new(model: &'a ErrorModel<'a>, ratios: &'a BTreeMap<u32, f64>) -> Self {
        Self { model, ratios, operation: 0, fixed: BTreeSet::from([0]) }
    }

    /// Takes each block, in order.
    pub fn tuning(&mut self, block: &PathBlock) -> Tuning {
        let text = &block.step.block;
        let rpm = if block.step.sets_speed { text.word(b'S').map(|word| word.value) } else { None };
        self.operation += u32::from(rpm.is_some());
        let is_plain_speed =
            || text.words.iter().all(|word| word.letter != b'M' || matches!(word.whole(), Some(3 | 4 | 6..=8)));
        let may_change = match &block.step.action {
            Action::Move(mv) => self.may_change(mv),
            Action::Drill(_) | Action::BlindCut(_) => false,
            _ => true,
        };
        let is_optional = text.slash.is_some() && !text.words.is_empty();
        if !may_change || is_optional || rpm.is_some_and(|rpm| !is_plain_speed() || rpm.is_nan()) {
            self.fixed.insert(self.operation);
            // If that S is skipped, or is no speed, the one before it stays in force.
            if rpm.is_some() {
                self.fixed.insert(self.operation - 1);
            }
        }
        let ratio = self.ratios.get(&self.operation).copied();
        Tuning { operation: self.operation, ratio, new_rpm: rpm.zip(ratio).map(|(rpm, ratio)| (rpm * ratio).round()) }
    }

    fn may_change(&self, mv: &Move) -> bool {
        let (machine, job) = (self.model.machine, self.model.job);
        // A router with a dial does not follow S.
        if mv.setting.tool.and_then(|tool| job.tool(tool)?.rpm).is_some() {
            return false;
        }
        let highest_ratio = 1.0 + job.vary_speed_percent.unwrap_or(0.0) / 100.0;
        let can_keep_up =
            mv.feed_mm_per_s.is_none_or(|feed| feed * highest_ratio <= machine.top_speed_mm_per_s(&mv.path));
        mv.is_rapid() || (mv.may_change_feed() && can_keep_up)
    }
}
