//! What a machinist could do about each cause of an error, as a change to the files that can be simulated.

use crate::inspect::Cause;
use crate::predict::{Uncertainty, VARIATION_PERCENT};
use crate::setup::{Aim, Finish, Job, Machine, OffsetBy, PartWall, Tool, ToolNumber};
use crate::text::{Mm, Text, Um, text};

/// A stick-out is tried at this share, which halves the bending. Less than a tenth off is not worth a new setup.
const STICKOUT_SHARE: f64 = 0.75;
const LONGEST_STICKOUT_SHARE: f64 = 0.9;
const SPEED_RANGE_PERCENT: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    FinerTolerance,
    HalfFeed,
    QuarterFeed,
    FinishingPasses,
    ShorterStickout,
    AimForMiddle,
    OtherSpeed,
    Coupon,
    MapStiffness,
    OffsetByGcomp,
    NamePartWall,
    ToolOfCamsSize,
}

/// What to do about one place.
#[derive(Debug, Clone, PartialEq)]
pub enum Advice {
    /// The error is within what the machine file asks of the path.
    Needless,
    Try {
        action: Text,
        leaves_mm: f64,
    },
    NothingHelps,
    /// Its remedies were not all tried, since a worse place comes first.
    WorstFirst,
}

impl Advice {
    /// Without a capital or a full stop.
    pub fn sentence(&self) -> Text {
        match self {
            Self::Needless => "that is as close as \"tolerance_um\" asks, or the machine allows".into(),
            Self::Try { action, leaves_mm } => {
                text!("{action}; in simulation that leaves {:.1}", Um(1e3 * leaves_mm), action = action)
            }
            Self::WorstFirst => "see to the worst line first".into(),
            Self::NothingHelps => "no remedy that gcomp has simulated helps here".into(),
        }
    }
}

impl Remedy {
    /// The least trouble first.
    pub fn for_cause(cause: Cause) -> &'static [Self] {
        match cause {
            Cause::Path | Cause::Geometry => &[Self::FinerTolerance],
            Cause::Backlash => &[Self::FinerTolerance, Self::HalfFeed],
            Cause::Servo => &[Self::HalfFeed, Self::QuarterFeed],
            Cause::Deflection | Cause::ThinWall => &[Self::FinishingPasses, Self::HalfFeed, Self::QuarterFeed],
            Cause::Taper => {
                &[Self::ShorterStickout, Self::FinishingPasses, Self::HalfFeed, Self::AimForMiddle, Self::QuarterFeed]
            }
            Cause::Vibration => &[Self::OtherSpeed, Self::HalfFeed],
            Cause::UncertainForces => {
                &[Self::Coupon, Self::MapStiffness, Self::FinishingPasses, Self::HalfFeed, Self::QuarterFeed]
            }
            Cause::CutterCompensation => &[Self::OffsetByGcomp, Self::HalfFeed],
            Cause::ToolSize => &[Self::NamePartWall, Self::ToolOfCamsSize],
        }
    }

    /// Whether the programmed part, or what the real tools leave of it, has to be cut anew.
    pub fn changes_the_part(self) -> bool {
        matches!(self, Self::FinishingPasses | Self::OffsetByGcomp | Self::NamePartWall | Self::ToolOfCamsSize)
    }

    /// Changes the files, and says in words what the user would do. `None` if it does not apply to them.
    pub fn apply(self, machine: &mut Machine, job: &mut Job, tool: Option<u32>) -> Option<Text> {
        let uncertainty = Uncertainty::new(machine, job, &Tool::default(), None);
        Some(match self {
            Self::FinerTolerance => {
                machine.tolerance_um /= 2.0;
                text!("lower \"tolerance_um\" to {}", machine.tolerance_um)
            }
            Self::HalfFeed => {
                job.feed_share = Some(0.5);
                "halve the feed".into()
            }
            Self::QuarterFeed => {
                job.feed_share = Some(0.25);
                "cut at a quarter of the feed".into()
            }
            Self::FinishingPasses if job.finish.is_none() => {
                job.finish = Some(Finish { cut_mm: None });
                "let gcomp add finishing passes, with --finish".into()
            }
            Self::ShorterStickout => {
                // Measured modes belong to the stick-out that they were measured at.
                let own = job.tools.get_mut(&ToolNumber(tool?)).filter(|tool| tool.modes.is_none())?;
                let present_mm = own.stickout_mm?;
                // The collet must clear the flutes. Where their length is not known, they are taken as three diameters.
                let flutes_mm = own.flute_length_mm.unwrap_or(3.0 * own.diameter_mm?);
                let shorter_mm = (STICKOUT_SHARE * present_mm).max(flutes_mm).ceil();
                own.stickout_mm = Some(Some(shorter_mm).filter(|mm| *mm <= LONGEST_STICKOUT_SHARE * present_mm)?);
                text!(
                    "shorten the stick-out to {shorter}, if the holder then clears the work",
                    shorter = Mm(shorter_mm)
                )
            }
            Self::AimForMiddle if job.aim != Aim::Middle && job.finish.is_none() => {
                job.aim = Aim::Middle;
                "set \"aim\" to \"middle\" in the job".into()
            }
            Self::OtherSpeed if job.vary_speed_percent.is_none() => {
                job.vary_speed_percent = Some(SPEED_RANGE_PERCENT);
                text!("let gcomp choose the speed, with \"vary_speed_percent\": {SPEED_RANGE_PERCENT} in the job")
            }
            Self::MapStiffness if uncertainty.place_share > 0.0 => {
                machine.compliance.as_mut()?.variation_percent = Some(0.0);
                "measure the stiffness along the travel, with gcomp fit push".into()
            }
            Self::Coupon if uncertainty.of_material > 0.0 => {
                job.material_uncertainty_factor = Some(1.0);
                // A coupon tells the stiffness in one place only.
                if let Some(compliance) = &mut machine.compliance {
                    compliance.variation_percent.get_or_insert(VARIATION_PERCENT);
                }
                "cut a coupon in this material, with gcomp testcut sizes".into()
            }
            Self::OffsetByGcomp if job.cutter_compensation != Some(OffsetBy::Gcomp) => {
                job.cutter_compensation = Some(OffsetBy::Gcomp);
                "set \"cutter_compensation\" to \"gcomp\" in the job".into()
            }
            Self::NamePartWall if job.part_wall.is_none() => {
                job.part_wall = Some(PartWall::Climb);
                "if only one wall of this slot is the part's, name it with --part-wall".into()
            }
            Self::ToolOfCamsSize => {
                let own = job.tools.get_mut(&ToolNumber(tool?))?;
                let real_mm = own.measured_diameter_mm.take()?;
                text!(
                    "use a tool that cuts {}, or have CAM post the program for {real}",
                    Mm(own.diameter_mm?),
                    real = Mm(real_mm)
                )
            }
            Self::AimForMiddle
            | Self::FinishingPasses
            | Self::OtherSpeed
            | Self::Coupon
            | Self::MapStiffness
            | Self::OffsetByGcomp
            | Self::NamePartWall => return None,
        })
    }
}
