//! A tool cuts its own diameter, not CAM's. This is the shift that puts its side where CAM's tool had it.

use super::oversize::{Limit, MOVING_DIRECTIONS, PLUNGING_DIRECTIONS, least_shift_mm, limits_around};
use crate::interpret::Move;
use crate::part::{Centred, Side, TOUCH_MM};
use crate::path::{Vec3, WorkPoint, left_of};
use crate::predict::ErrorModel;
use crate::programmed::{Programmed, StatedPass};
use crate::stock::{Engagement, Place, Profile};

/// A small tool leans toward the nearer wall within the first length, fully if that is nearer by the second.
const FARTHEST_WALL_MM: f64 = 1.0;
const NEARER_MM: f64 = 0.1;
/// It goes around an inside corner on a tangent, which takes this share of its shift along the feed.
const CORNER_SHARE: f64 = 0.41;
/// The rounding of the stock's model.
const SLACK_MM: f64 = 0.003;
/// A large tool backs out of a corner by at most this many times its excess.
const MOST_RETREAT: f64 = 4.0;
/// A ramp takes its shift this far before it enters the stock, and keeps it as far after it has left.
const RAMP_LEAD_MM: f64 = 2.0;

/// Why a wall stays off size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Misfit {
    /// The tool cuts two walls at once, and nothing says which is the part's.
    UndecidedSlot,
    /// It cuts two walls at once, and both are the part's.
    Groove,
    /// It is too large for an inside corner, and leaves a larger radius there.
    Corner,
    /// It is too large for a bore or the end of a slot, and cuts it larger.
    Bore,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Sizing {
    pub shift_mm: Vec3,
    pub misfit: Option<Misfit>,
}

impl Sizing {
    fn centred(misfit: Misfit) -> Self {
        Self { shift_mm: Vec3::zeros(), misfit: Some(misfit) }
    }
}

/// A tool whose measured diameter is not CAM's.
#[derive(Debug, Clone, Copy)]
pub struct SizedTool {
    pub programmed: Profile,
    /// CAM's radius less the largest that the real one may be.
    pub undersize_mm: f64,
    /// How much larger than the measured radius that is. It stays on each wall, for what a fit could not tell.
    pub margin_mm: f64,
    /// The wall that G41 or G42 names: 1 on the left of the feed, and -1 on the right.
    offset_side: Option<f64>,
}

impl SizedTool {
    pub fn of(model: &ErrorModel, mv: &Move) -> Option<Self> {
        let tool = model.job.tool(mv.setting.tool?).filter(|tool| tool.measured_diameter_mm.is_some())?;
        let programmed = Profile::programmed(tool, mv.comp.and_then(|comp| comp.radius_mm))?;
        let margin_mm = model.uncertainty(mv.setting.tool).size_margin_mm();
        let undersize_mm = programmed.radius_mm - Profile::of(tool)?.radius_mm - margin_mm;
        let offset_side = mv.comp.map(|comp| -comp.side);
        (undersize_mm != 0.0 || margin_mm != 0.0).then_some(Self { programmed, undersize_mm, margin_mm, offset_side })
    }

    /// A tool that is to keep `clearance_mm` off the walls, beyond any oversize of its own. `None` for a ball or a cone,
    /// which a step to the side might take into a slope.
    pub fn clearing(model: &ErrorModel, mv: &Move, clearance_mm: f64) -> Option<Self> {
        let tool = model.job.tool(mv.setting.tool?)?;
        let programmed = Profile::programmed(tool, None).filter(Profile::leaves_straight_walls)?;
        let oversize_mm = Self::of(model, mv).map_or(0.0, |tool| (-tool.undersize_mm).max(0.0));
        Some(Self { programmed, undersize_mm: -oversize_mm - clearance_mm, margin_mm: 0.0, offset_side: None })
    }

    /// CAM's radius less the measured one.
    pub fn measured_undersize_mm(&self) -> f64 {
        self.undersize_mm + self.margin_mm
    }

    pub fn stated(&self, pass: &StatedPass, heading: Vec3) -> Sizing {
        let is_slot = pass.cut.radial_mm >= 2.0 * self.programmed.radius_mm;
        match if is_slot { pass.named_side } else { Some(pass.wall_side()) } {
            Some(side) => self.toward(side * left_of(heading).unwrap_or_default()),
            None => Sizing::centred(Misfit::UndecidedSlot),
        }
    }

    fn toward(&self, wall: Vec3) -> Sizing {
        Sizing { shift_mm: self.undersize_mm * wall, misfit: None }
    }

    /// A ball is touched off at its tip, and meets the surface in the middle of what it leaves there.
    pub fn of_ball(&self, real: &Profile, engagement: &Engagement, heading: Vec3) -> Option<Sizing> {
        Some(self.toward(engagement.surface_normal(real, heading)? + Vec3::z()))
    }

    /// From the walls of the part. Those of a spring pass count too, though it cuts nothing.
    pub fn among_walls(&self, programmed: &Programmed, place: &Place) -> Sizing {
        let blank = programmed.workpiece.blank.at(place.tip_mm.xy());
        let mut height_mm = lowest_side_mm(programmed, place.tip_mm, &self.programmed);
        if height_mm - RAMP_LEAD_MM * place.heading.z.abs() < blank.max_mm.z {
            height_mm = height_mm.min(blank.max_mm.z - SLACK_MM);
        }
        match programmed.part.centred(place.tip_mm, self.programmed.radius_mm) {
            _ if height_mm >= blank.max_mm.z => return Sizing::default(),
            Some(Centred::Undecided) => return Sizing::centred(Misfit::UndecidedSlot),
            Some(Centred::Groove) => return Sizing::centred(Misfit::Groove),
            None => {}
        }
        let gap_mm = |outward: Vec3| {
            let rim_mm = (place.tip_mm + self.programmed.radius_mm * outward).with_z(height_mm);
            gap_to_the_part_mm(programmed, rim_mm, outward)
        };
        let is_oversize = self.undersize_mm < 0.0;
        let Some(left) = left_of(place.heading) else {
            return if is_oversize {
                self.kept_off(Vec3::x(), PLUNGING_DIRECTIONS, None, gap_mm)
            } else {
                Sizing::default()
            };
        };
        // Along a contour the shift holds past its corners too, where the wall has ended.
        let followed = programmed.part.followed_walls(place, self.programmed.radius_mm);
        let left_gap_mm = if followed.left { 0.0 } else { gap_mm(left) };
        let right_gap_mm = if followed.right { 0.0 } else { gap_mm(-left) };
        if left_gap_mm + right_gap_mm < TOUCH_MM.max(-2.0 * self.undersize_mm) {
            return self.offset_side.map_or(Sizing::centred(Misfit::Groove), |side| self.toward(side * left));
        }
        if is_oversize {
            let wall = followed.only().map(|side| if side == Side::Left { left } else { -left });
            return self.kept_off(left, MOVING_DIRECTIONS, wall, gap_mm);
        }
        // A small tool stays within CAM's whichever way it leans.
        let lean = ((right_gap_mm - left_gap_mm) / NEARER_MM).clamp(-1.0, 1.0);
        let ahead = left.cross(&Vec3::z());
        let nearness = |outward: Vec3| (1.0 - gap_mm(outward) / NEARER_MM).max(0.0);
        self.toward(lean * left + CORNER_SHARE * (nearness(ahead) - nearness(-ahead)) * ahead)
    }

    /// For a large tool. `wall` points to the wall of the contour that it follows, if it follows one.
    fn kept_off(&self, first: Vec3, directions: u32, wall: Option<Vec3>, gap_mm: impl Fn(Vec3) -> f64) -> Sizing {
        let room_mm = |outward: Vec3| gap_mm(outward) + self.undersize_mm;
        let mut limits = limits_around(first, directions, &self.programmed, room_mm);
        limits.extend(wall.map(|outward| Limit { outward, room_mm: self.undersize_mm }));
        let Some(shift_mm) = least_shift_mm(&limits) else { return Sizing::centred(Misfit::Bore) };
        let is_cornered = shift_mm.norm() > SLACK_MM - self.undersize_mm;
        let shift_mm = shift_mm.cap_magnitude(-MOST_RETREAT * self.undersize_mm);
        Sizing { shift_mm, misfit: is_cornered.then_some(Misfit::Corner) }
    }
}

/// The height of the lowest point of the tool's side in the stock. A wall that is cleared there is cleared above it too.
fn lowest_side_mm(programmed: &Programmed, tip_mm: WorkPoint, tool: &Profile) -> f64 {
    (tip_mm.z + tool.corner_mm).max(programmed.workpiece.blank.at(tip_mm.xy()).min_mm.z) + TOUCH_MM
}

/// From the lowest point of the tool's side that faces `outward`, to the nearest wall of the part.
pub fn gap_beside_mm(programmed: &Programmed, place: &Place, outward: Vec3) -> f64 {
    let (tip_mm, tool) = (place.tip_mm, place.profile);
    let height_mm = lowest_side_mm(programmed, tip_mm, tool);
    gap_to_the_part_mm(programmed, (tip_mm + tool.radius_mm * outward).with_z(height_mm), outward)
}

/// From a point of the rim of CAM's tool to the nearest wall of the part.
fn gap_to_the_part_mm(programmed: &Programmed, rim_mm: WorkPoint, outward: Vec3) -> f64 {
    if !programmed.workpiece.blank.contains(rim_mm + TOUCH_MM * outward) {
        return FARTHEST_WALL_MM;
    }
    let depth_mm = programmed.workpiece.wall_depth(rim_mm, TOUCH_MM).map_or(0.0, |depth| depth.below_mm);
    let gap_mm = (-depth_mm - SLACK_MM).clamp(0.0, FARTHEST_WALL_MM);
    if gap_mm == FARTHEST_WALL_MM {
        gap_mm
    } else {
        programmed.part.clearance_mm(rim_mm).clamp(gap_mm, FARTHEST_WALL_MM)
    }
}
