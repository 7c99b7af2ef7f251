//! A level rapid never gains a Z word, so it runs at the height that an earlier block has set. That
//! block is told of the rapids that follow it, and is aimed for the highest place on their way.

use super::wait::{LONGEST_WAIT, Rest};
use crate::interpret::{Action, AxisState, Drilling, Move};
use crate::motion::PathBlock;
use crate::path::{Vec2, X, Y, Z};

/// The rapids that run at the height which a block leaves.
#[derive(Debug, Clone, Default)]
pub struct LevelRapids {
    /// Each from its start to its end.
    pub ways: Vec<[Vec2; 2]>,
    /// A move under G41 or G42 goes on from that height, and cannot be split to come back down at once.
    pub then_offset: bool,
}

/// The blocks that may have set the present height.
#[derive(Clone, Copy)]
struct Setters {
    /// The last move that sets Z.
    last_move: usize,
    /// The last hole after it, if the tool may have stayed at its R level.
    hole: Option<usize>,
}

struct Clearance<'a> {
    blocks: &'a [PathBlock],
    results: Vec<LevelRapids>,
    setters: Option<Setters>,
}

pub fn level_rapids(blocks: &[PathBlock], rest: Rest) -> Vec<LevelRapids> {
    let mut clearance = Clearance { blocks, results: Vec::with_capacity(blocks.len()), setters: None };
    for (index, block) in blocks.iter().enumerate() {
        clearance.results.push(LevelRapids::default());
        match &block.step.action {
            Action::Move(mv) => clearance.add_move(index, mv),
            Action::Drill(drilling) => clearance.add_cycle(index, drilling),
            Action::Pause | Action::BlindCut(_) => clearance.add_stop(block),
            _ => {}
        }
        clearance.setters.take_if(|setters| index - setters.last_move >= LONGEST_WAIT);
    }
    if let Some(setters) = clearance.setters.filter(|_| rest == Rest::MayFollow) {
        clearance.results.truncate(setters.last_move);
    }
    clearance.results
}

/// The way of a rapid that keeps its height. From a place that is not known, only its end.
fn level_way(mv: &Move) -> Option<[Vec2; 2]> {
    if !mv.may_be_rapid() {
        return None;
    }
    let (start_mm, end_mm) = (mv.path.start(), mv.path.end());
    let is_level = !mv.named[Z] || (mv.from[Z].is_known() && start_mm.z == end_mm.z);
    let from_mm = if mv.from[X].is_known() && mv.from[Y].is_known() { start_mm } else { end_mm };
    let travels = mv.known[X] && mv.known[Y] && (mv.named[X] || mv.named[Y]);
    (is_level && travels && mv.from[Z] != AxisState::Away).then(|| [from_mm.xy(), end_mm.xy()])
}

impl Clearance<'_> {
    #[inline]
    fn add_move(&mut self, index: usize, mv: &Move) {
        if let Some(way) = level_way(mv) {
            self.tell_setters(mv, &[way]);
            if mv.named[Z] {
                self.results[index].ways.push(way);
            }
        }
        if let Some(setters) = self.setters.filter(|_| mv.comp.is_some() && !mv.named[Z]) {
            self.results[setters.last_move].then_offset = true;
        }
        if mv.named[Z] || !mv.may_be_rapid() {
            self.setters = Some(Setters { last_move: index, hole: None });
        }
    }

    fn add_cycle(&mut self, index: usize, drilling: &Drilling) {
        let repeats: Vec<_> = drilling.holes.windows(2).map(|pair| [pair[0].xy(), pair[1].xy()]).collect();
        if let Some(way) = level_way(&drilling.approach) {
            self.tell_setters(&drilling.approach, &[way]);
            self.tell_setters(&drilling.approach, &repeats);
        }
        let ends_at_retract = drilling.depth.and_then(|depth| depth.ends_at_retract);
        if ends_at_retract != Some(false) {
            self.results[index].ways = repeats;
        }
        if ends_at_retract == Some(true) {
            self.setters = Some(Setters { last_move: index, hole: None });
        } else if let Some(setters) = &mut self.setters {
            setters.hole = ends_at_retract.is_none().then_some(index);
        }
    }

    /// A cut is left by a rapid of its own, whose G0 would stay in force for a G53 or a macro.
    fn add_stop(&mut self, block: &PathBlock) {
        let may_move = block.step.block.words.iter().any(|word| !b"MNS".contains(&word.letter));
        let setter = self.setters.and_then(|setters| self.blocks[setters.last_move].as_move());
        if may_move && setter.is_some_and(|setter| !setter.may_be_rapid()) {
            self.setters = None;
        }
    }

    /// Tells the blocks that may have set the height of `mv` that the tool travels `ways` at it.
    fn tell_setters(&mut self, mv: &Move, ways: &[[Vec2; 2]]) {
        let Some(Setters { last_move, hole }) = self.setters else { return };
        for index in [last_move].into_iter().chain(hole) {
            if self.blocks[index].travel().is_some_and(|setter| setter.setting.touched_zero == mv.setting.touched_zero)
            {
                self.results[index].ways.extend_from_slice(ways);
            }
        }
    }
}
