//! A tool as CAM describes it, in a library or in a program's comment, and the job's tool that it stands for.

use super::{Substrate, Tool, ToolKind};

/// No drill has a sharper point. A smaller figure is a slip.
const LEAST_DRILL_POINT_DEG: f64 = 50.0;
/// A cone that is slimmer than this and ends in a radius is a tapered ball, whatever its type says.
const LEAST_ROUNDED_VEE_DEG: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Flat,
    Ball,
    BullNose,
    FaceMill,
    Drill,
    /// A V-bit, a chamfer mill or a countersink.
    Vee,
    /// With what it is, such as "a dovetail cutter".
    Unmodelled(&'static str),
}

const ENGRAVER: Shape = Shape::Unmodelled("an engraver");

/// The first row with a word that the name holds gives the shape. A space marks the start or the end of a word.
const SHAPE_WORDS: &[(Shape, &[&str])] = &[
    // A slot drill is an end mill, and a tap drill is a drill.
    (Shape::Flat, &[" SLOT DRILL"]),
    (Shape::Drill, &["DRILL"]),
    (Shape::TAPERED, &["TAPER", " TBN ", " CONIC", " CONIQUE", " KONI", "BALLCONE", "CYLCONE", "锥度"]),
    (Shape::Unmodelled("a dovetail cutter"), &["DOVETAIL", " DOVE ", "SCHWALBENSCHWANZ", "燕尾"]),
    (Shape::Unmodelled("a lollipop cutter"), &["LOLLIPOP", "LOLLYPOP", "UNDERCUT"]),
    (
        Shape::Unmodelled("a T-slot cutter or a saw"),
        &[" T SLOT", " TSLOT", " TEE SLOT", " SLOT MILL", " SLOTMILL", " SLOT CUTTER", " T NUT", " SAW ", "SLITTING"],
    ),
    (Shape::Unmodelled("a keyseat or keyhole cutter"), &["WOODRUFF", "KEYSEAT", " KEY SEAT", "KEYHOLE", " KEY HOLE"]),
    (Shape::Unmodelled("a thread mill or a tap"), &["THREAD", " TAP "]),
    (
        Shape::FORM,
        &[" FORM ", " FORMTOOL", " OGEE", "ROUNDOVER", " ROUND OVER", " CORNER ROUND", " RADIUS MILL", " RAD MILL"],
    ),
    (Shape::FORM, &[" BARREL", " CIRCLE SEGMENT", " BEADING"]),
    (Shape::Unmodelled("a reamer or a boring tool"), &["REAMER", " BORING BAR", " COUNTER BORE ", " COUNTERBORE "]),
    (Shape::Unmodelled("a probe, a knife or a marker"), &["PROBE", " DRAG ", " DRAGKNIFE"]),
    (ENGRAVER, &["ENGRAVER", "ENGRAVING", " ENGRAVE TOOL", " GRAVIER"]),
    (Shape::Vee, &[" V BIT", "VBIT", " VEE ", " V CARVE", " VCARVE", " V GROOVE", "CHAMFER", " COUNTER SINK"]),
    (Shape::Vee, &["COUNTERSINK", " CSINK"]),
    (Shape::Ball, &["BALL", "SPHER", "球头立铣刀"]),
    (Shape::BullNose, &["BULL", "RADIUS", "TORUS"]),
    (Shape::FaceMill, &[" FACE MILL", "FACEMILL"]),
    (Shape::Flat, &["FLAT", "END MILL", "ENDMILL", "平头立铣刀"]),
];

impl Shape {
    pub const TAPERED: Self = Self::Unmodelled("a tapered tool");
    pub const FORM: Self = Self::Unmodelled("a form cutter");

    /// The shape that a type or a name speaks of, such as "Tapered Ball Nose" or "thread-mill".
    pub fn named(name: &str) -> Option<Self> {
        let upper = name.to_uppercase();
        let words: Vec<&str> = upper.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
        // FreeCAD's type for a round-over bit. In a longer name, the word speaks of a bull nose's corner.
        if words == ["RADIUS"] {
            return Some(Self::FORM);
        }
        let spaced = format!(" {} ", words.join(" "));
        let row = SHAPE_WORDS.iter().find(|(_, marks)| marks.iter().any(|mark| spaced.contains(mark)));
        row.map(|(shape, _)| *shape)
    }

    /// The shape of a tool that has both a type and a name of the user's. Where CAM has no type for a tapered ball or
    /// a dovetail, people enter it as an end mill, and only the name tells.
    pub fn of(kind: &str, name: &str) -> Option<Self> {
        let by_type = Self::named(kind);
        match (by_type, Self::named(name)) {
            (Some(Self::Drill | Self::Unmodelled(_)), _) => by_type,
            // Shops call any small V-bit an engraver, and the type with its angle is the more exact.
            (Some(Self::Vee), Some(ENGRAVER)) => by_type,
            (_, Some(by_name @ Self::Unmodelled(_))) => Some(by_name),
            _ => by_type,
        }
    }
}

/// What CAM systems have in common. Zero stands for unknown in all of them.
#[derive(Debug, Clone, Default)]
pub struct CamTool {
    /// `None` if CAM gives none, or one that gcomp does not know.
    pub shape: Option<Shape>,
    pub diameter_mm: Option<f64>,
    pub corner_radius_mm: Option<f64>,
    /// The included angle of a point or a taper.
    pub tip_angle_deg: Option<f64>,
    /// The flat at the end of a point.
    pub tip_diameter_mm: Option<f64>,
    pub flutes: Option<f64>,
    pub flute_length_mm: Option<f64>,
    pub shank_diameter_mm: Option<f64>,
    pub stickout_mm: Option<f64>,
    pub substrate: Option<Substrate>,
}

/// Drops a zero, and the digits that a change of unit leaves.
fn stated(value: Option<f64>) -> Option<f64> {
    value.filter(|value| *value > 0.0).map(|value| (value * 1e4).round() / 1e4)
}

impl CamTool {
    /// Its shape, unless its figures show it to be tapered.
    pub fn real_shape(&self) -> Option<Shape> {
        let Some(angle_deg) = stated(self.tip_angle_deg).filter(|angle_deg| *angle_deg < 180.0) else {
            return self.shape;
        };
        let is_rounded = stated(self.corner_radius_mm).is_some();
        match self.shape? {
            Shape::Flat | Shape::Ball | Shape::BullNose => Some(Shape::TAPERED),
            Shape::Vee if is_rounded && angle_deg < LEAST_ROUNDED_VEE_DEG => Some(Shape::TAPERED),
            shape => Some(shape),
        }
    }

    /// A tool of no known shape comes out as one whose cut is not modelled.
    pub fn tool(&self) -> Tool {
        let diameter_mm = stated(self.diameter_mm);
        let flute_length_mm = stated(self.flute_length_mm);
        let mut tool = Tool {
            kind: Some(ToolKind::Other),
            diameter_mm,
            flute_length_mm,
            shank_diameter_mm: stated(self.shank_diameter_mm),
            // A tool does not stand out by less than its flutes: that figure was never set.
            stickout_mm: stated(self.stickout_mm).filter(|mm| *mm >= flute_length_mm.unwrap_or(0.0)),
            flutes: stated(self.flutes).map(|flutes| flutes as u32),
            substrate: self.substrate,
            ..Tool::default()
        };
        let angle_deg = stated(self.tip_angle_deg);
        // Some libraries repeat the diameter here.
        let flat_mm = stated(self.tip_diameter_mm).filter(|flat_mm| Some(*flat_mm) < diameter_mm);
        match self.real_shape() {
            Some(Shape::Ball) => {
                tool.kind = Some(ToolKind::EndMill);
                tool.corner_radius_mm = stated(diameter_mm.map(|mm| mm / 2.0));
            }
            Some(Shape::Flat | Shape::BullNose | Shape::FaceMill) => {
                tool.kind = Some(ToolKind::EndMill);
                tool.corner_radius_mm = stated(self.corner_radius_mm);
            }
            Some(Shape::Drill) => {
                tool.kind = Some(ToolKind::Drill);
                tool.tip_angle_deg = angle_deg.filter(|angle_deg| *angle_deg >= LEAST_DRILL_POINT_DEG);
                tool.tip_diameter_mm = flat_mm;
            }
            Some(Shape::Vee) => {
                tool.kind = Some(ToolKind::Chamfer);
                tool.tip_angle_deg = angle_deg;
                tool.tip_diameter_mm = flat_mm;
            }
            Some(ENGRAVER) => tool.tip_diameter_mm = flat_mm,
            Some(Shape::Unmodelled(_)) | None => {}
        }
        tool
    }
}

/// The included angle in a name such as `V-Bit {90 deg 0.5"}`.
pub fn angle_in_name_deg(name: &str) -> Option<f64> {
    let upper = name.to_uppercase();
    // A degree sign in Latin-1 arrives as the replacement character.
    let end = ["DEG", "°", "º", "\u{fffd}"].iter().filter_map(|mark| upper.find(mark)).min()?;
    let before = upper[..end].trim_end_matches([' ', '-']);
    let start = before.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.').len();
    before[start..].parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_the_shape() {
        let unmodelled = [
            "Tapered Ball Nose",
            "TaperedBallNose",
            "1/4 taper endmill",
            "Engraving bit",
            "T-Slot End Mill",
            "slot mill",
            "Dovetail endmill",
            "lollipop mill",
            "thread-mill",
            "M6 TAP",
            "form mill",
            "Radius",
            "corner rounding end mill",
        ];
        for name in unmodelled {
            assert!(matches!(Shape::named(name), Some(Shape::Unmodelled(_))), "{name}");
        }
        let modelled = [
            ("High Performance End Mill", Shape::Flat),
            ("6mm slot drill", Shape::Flat),
            ("1/4-20 TAP DRILL", Shape::Drill),
            ("corner radius end mill", Shape::BullNose),
            ("END_MILL_SPHER", Shape::Ball),
            ("V-Bit {90 deg}", Shape::Vee),
        ];
        for (name, shape) in modelled {
            assert_eq!(Shape::named(name), Some(shape), "{name}");
        }
    }
}
