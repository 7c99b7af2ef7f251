//! One block and its rewrite to lines of text.

use super::rewrite::{LETTERS, Piece, Rewrite};
use super::style::{Style, motion_words};
use crate::error::{Error, Result};
use crate::gcode::{Block, Dialect, Edits, Word, push_number};
use crate::interpret::{Action, Motion, Step};

pub struct Lines {
    dialect: Dialect,
    style: Style,
    edits: Edits,
    /// The motion mode in force, while it is not the one that the original would be in.
    stray_motion: Option<Motion>,
    /// The last line end seen, for a line that has none and is followed by another.
    pub ending: &'static [u8],
}

impl Lines {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, style: Style::default(), edits: Edits::default(), stray_motion: None, ending: b"\n" }
    }

    /// Appends the lines, all but the last with their ends. Returns how many they are.
    #[inline]
    pub fn write(&mut self, step: &Step, rewrite: &Rewrite, out: &mut Vec<u8>) -> Result<u64> {
        let block = &step.block;
        if !block.line.ending.is_empty() {
            self.ending = block.line.ending;
        }
        let stated = motion_words(block).next_back();
        self.style.learn(block, stated);
        let own_motion = match &step.action {
            Action::Move(step) => Some(step.motion),
            _ => None,
        };
        if stated.is_some() && block.slash.is_none() {
            self.stray_motion = None;
        }
        let unchanged = Piece::new(own_motion, [None; 3]);
        let (first, rest) = rewrite.pieces.split_first().unwrap_or((&unchanged, &[]));

        if let Some(lead_in) = &rewrite.lead_in {
            self.new_line(None, lead_in, true, rewrite.decimals, out);
            out.extend_from_slice(self.ending);
        }
        let in_force = if stated.is_some() { own_motion } else { self.stray_motion.or(own_motion) };
        if let Some(number) = first.motion.filter(|_| first.motion != in_force).and_then(Motion::g_number) {
            self.state_motion(block, stated, number);
        }
        self.edit_words(block, first, rewrite);
        let deferred = || block.words.iter().filter(|word| !rest.is_empty() && acts_after_motion(word, self.dialect));
        deferred().for_each(|word| self.edits.remove_word(word, &block.line.text));
        let start = out.len();
        self.edits.apply(&block.line.text, out);
        check_length(self.dialect, block, &out[start..])?;

        let mut last = first;
        for piece in rest {
            out.extend_from_slice(self.ending);
            self.new_line(Some(block), piece, stated.is_some() || piece.motion != last.motion, rewrite.decimals, out);
            last = piece;
        }
        for word in deferred() {
            self.style.space(out);
            out.extend_from_slice(&block.line.text[word.span()]);
        }
        if own_motion.is_some() {
            self.stray_motion = last.motion.filter(|_| last.motion != own_motion);
        }
        Ok(1 + rest.len() as u64 + u64::from(rewrite.lead_in.is_some()))
    }

    fn state_motion(&mut self, block: &Block, stated: Option<&Word>, number: u8) {
        let style = self.style;
        if stated.is_some() {
            return motion_words(block)
                .for_each(|word| self.edits.replace(word.span(), |out| style.motion(out, number)));
        }
        let Some(first) = block.words.iter().find(|word| word.letter != b'N') else { return };
        self.edits.replace(first.span().start..first.span().start, |out| {
            style.motion(out, number);
            style.space(out);
        });
    }

    #[inline]
    fn edit_words(&mut self, block: &Block, piece: &Piece, rewrite: &Rewrite) {
        let (style, decimals) = (self.style, rewrite.decimals);
        for (letter, value) in piece.words() {
            match block.word(letter) {
                Some(word) if (word.value - value).abs() < 1e-9 => {}
                // A Fanuc takes no point in S.
                Some(word) if letter == b'S' => {
                    self.edits.replace(word.value_span(), |out| out.extend(format!("{value:.0}").bytes()))
                }
                Some(word) => self.edits.replace(word.value_span(), |out| push_number(out, value, decimals)),
                None => {
                    let (at, is_after) = place_for(letter, block, rewrite.dropped);
                    self.edits.replace(at..at, |out| {
                        if is_after {
                            style.space(out);
                        }
                        style.word(out, letter, value, decimals);
                        if !is_after {
                            style.space(out);
                        }
                    });
                }
            }
        }
        for word in block.words.iter().filter(|word| rewrite.dropped.contains(&word.letter)) {
            self.edits.remove_word(word, &block.line.text);
        }
    }

    /// A piece of an optional `block` is optional too.
    fn new_line(&self, block: Option<&Block>, piece: &Piece, states_motion: bool, decimals: u8, out: &mut Vec<u8>) {
        if let Some((block, slash)) = block.and_then(|block| Some((block, block.slash.as_ref()?))) {
            out.extend_from_slice(&block.line.text[slash.start.into()..slash.end.into()]);
        }
        let start = out.len();
        if let Some(number) = piece.motion.and_then(Motion::g_number).filter(|_| states_motion) {
            self.style.motion(out, number);
        }
        for (letter, value) in piece.words() {
            if out.len() > start {
                self.style.space(out);
            }
            self.style.word(out, letter, value, decimals);
        }
    }
}

/// Where a new word goes, and whether that is after another word or before one.
fn place_for(letter: u8, block: &Block, dropped: &[u8]) -> (usize, bool) {
    let rank = |letter| LETTERS.iter().position(|other| *other == letter);
    let ranked = || block.words.iter().filter(|word| rank(word.letter).is_some() && !dropped.contains(&word.letter));
    let after = ranked().filter(|word| rank(word.letter) < rank(letter)).max_by_key(|word| rank(word.letter));
    let first = ranked().next();
    match (after, first) {
        (Some(word), _) => (word.end.into(), true),
        (None, Some(word)) => (word.start.into(), false),
        (None, None) => (block.words.last().map_or(0, |word| word.end.into()), true),
    }
}

/// Stops, ends and exact stop wait for the whole move. So do these others on a Fanuc or a Haas.
fn acts_after_motion(word: &Word, dialect: Dialect) -> bool {
    match (word.letter, word.whole()) {
        (b'M', Some(0 | 1 | 2 | 30 | 60 | 99)) | (b'G', Some(9)) => true,
        (b'M', Some(5 | 6 | 9)) => dialect.is_fanuc_like(),
        _ => false,
    }
}

#[inline]
fn check_length(dialect: Dialect, block: &Block, line: &[u8]) -> Result<()> {
    if line.len() <= Dialect::SHORTEST_LINE_LIMIT {
        return Ok(());
    }
    let (length, most) = dialect.line_length(line);
    if length <= most || dialect.line_length(&block.line.text).0 > most {
        return Ok(());
    }
    let cause = format!("the corrected line has {length} characters, and {} takes {most}", dialect.name());
    Err(block.blame(Error::new(cause, "put its comment, or some of its words, on a line of their own")))
}
