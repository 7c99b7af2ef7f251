//! Finds the cuts whose error the forecast cannot know, though nothing has kept them from being corrected.

use std::f64::consts::PI;

use crate::path::{Vec2, left_of};
use crate::plan::{Planned, SamplePoint, SampledCut, Sampler, is_steep};
use crate::stock::{Band, Surface, Workpiece};

/// A force F moves the top corner of a long plate by this times F h^2 / D, where h is its height and D its flexural
/// rigidity. It is from a Ritz solution for a plate that is held at its foot. The middle of the top moves 0.4 as far.
const PLATE_FACTOR: f64 = 0.416;
const POISSON_RATIO: f64 = 0.3;
/// The far side of a wall is searched for from this thickness up, in steps of this ratio, and then bisected.
const THINNEST_MM: f64 = 0.1;
const THICKNESS_STEP: f64 = 1.6;
const HALVINGS: u32 = 4;
/// NIST's helically milled 4 mm holes came out up to 0.5 mm too large, with a 3.175 mm tool that stuck out 11
/// diameters. Static bending does not explain that. These bounds leave a margin around that case.
const FAR_OUT_DIAMETERS: f64 = 6.0;
const TIGHT_HOLE_SHARE: f64 = 0.2;

/// The wall that bends most under the cut.
#[derive(Debug, Clone, Copy)]
pub struct ThinWall {
    pub line: u64,
    pub thickness_mm: f64,
    pub height_mm: f64,
    /// By the plate formula, at the place where such a wall is softest.
    pub deflection_mm: f64,
}

/// Each line is the first of its kind.
#[derive(Debug, Clone, Copy, Default)]
pub struct Unmodelled {
    /// A feed move whose engagement neither a stock nor the job gives.
    pub unstated_cut_line: Option<u64>,
    /// A tool that is far out mills a hole that is barely wider than itself.
    pub tight_hole_line: Option<u64>,
    pub thin_wall: Option<ThinWall>,
}

impl Unmodelled {
    pub fn note_block(&mut self, sampler: &Sampler, planned: &Planned) {
        let (Some(mv), Some(path)) = (planned.as_move(), planned.path()) else { return };
        let line = planned.step.block.line.number;
        let is_sideways = path.heading(0.5).is_some_and(|heading| !is_steep(heading));
        if sampler.workpiece.is_none() && is_sideways && !mv.positions && !mv.is_rapid() && !planned.cuts() {
            self.unstated_cut_line.get_or_insert(line);
        }
        let Some(tool) = mv.setting.tool.and_then(|number| sampler.model.job.tool(number)) else { return };
        if let (Some(arc), Some(diameter_mm), Some(stickout_mm)) = (path.arc(), tool.diameter_mm, tool.stickout_mm)
            && planned.cuts()
            && path.level_turn_rad().abs() > 0.95 * PI
            && arc.radius_mm() < TIGHT_HOLE_SHARE * diameter_mm
            && stickout_mm > FAR_OUT_DIAMETERS * diameter_mm
        {
            self.tight_hole_line.get_or_insert(line);
        }
    }

    pub fn note_wall(&mut self, wall: ThinWall) {
        if self.thin_wall.is_none_or(|worst| wall.deflection_mm > worst.deflection_mm) {
            self.thin_wall = Some(wall);
        }
    }
}

/// The softer of the part's walls that a sample finishes, if it is thinner than it is tall. The wall is taken as it is
/// at the end of the program, when it is thinnest.
pub fn thin_wall(sampler: &Sampler, point: &SamplePoint, sampled: &SampledCut) -> Option<ThinWall> {
    let (workpiece, cut) = (sampler.programmed?.workpiece, sampler.cut(point)?);
    let (profile, left) = (&cut.cutter.profile, left_of(point.heading)?.xy());
    let place = point.place(profile);
    let mut softest: Option<ThinWall> = None;
    for (side, outward) in [left, -left].into_iter().enumerate() {
        let is_wall =
            |band: &&Band| band.leaves[side] == Surface::Finished && band.edge_mm[1] > profile.corner_edge_mm();
        let Some(highest) = sampled.engagement.bands.iter().rfind(is_wall) else { continue };
        let on_wall_mm = place.on_edge(highest.edge_mm[1], highest.angle_rad[side]);
        let Some(section) = Section::behind(workpiece, on_wall_mm.xy(), outward, on_wall_mm.z) else { continue };
        let youngs_n_per_mm2 = 1e3 * sampler.model.material.least_youngs_gpa();
        let rigidity_n_mm = youngs_n_per_mm2 * section.thickness_mm.powi(3) / (12.0 * (1.0 - POISSON_RATIO.powi(2)));
        let force_n = cut.peak_force_n(&sampled.engagement);
        let deflection_mm = PLATE_FACTOR * force_n * section.height_mm.powi(2) / rigidity_n_mm;
        if softest.is_none_or(|softest| deflection_mm > softest.deflection_mm) {
            let (line, Section { thickness_mm, height_mm }) = (point.planned.step.block.line.number, section);
            softest = Some(ThinWall { line, thickness_mm, height_mm, deflection_mm });
        }
    }
    softest
}

/// A wall, cut across.
#[derive(Debug, Clone, Copy)]
struct Section {
    thickness_mm: f64,
    /// From the higher of the floors on its two sides to where the force acts.
    height_mm: f64,
}

impl Section {
    /// Of the wall whose face is at `face_mm`, with the force at `force_z_mm`. `inward` points into it.
    fn behind(workpiece: &Workpiece, face_mm: Vec2, inward: Vec2, force_z_mm: f64) -> Option<Self> {
        let top_mm = |depth_mm: f64| {
            workpiece.left_mm(face_mm + depth_mm * inward).map_or(workpiece.blank.min_mm.z, |[_, top_mm]| top_mm)
        };
        let near_floor_mm = top_mm(-THINNEST_MM);
        let halfway_mm = (near_floor_mm + force_z_mm) / 2.0;
        if top_mm(THINNEST_MM) < halfway_mm {
            return None;
        }
        let (mut solid_mm, mut void_mm) = (THINNEST_MM, THICKNESS_STEP * THINNEST_MM);
        while top_mm(void_mm) >= halfway_mm {
            if void_mm > force_z_mm - near_floor_mm {
                return None;
            }
            (solid_mm, void_mm) = (void_mm, THICKNESS_STEP * void_mm);
        }
        let far_floor_mm = top_mm(void_mm);
        for _ in 0..HALVINGS {
            let middle_mm = (solid_mm + void_mm) / 2.0;
            if top_mm(middle_mm) >= halfway_mm { solid_mm = middle_mm } else { void_mm = middle_mm }
        }
        let section =
            Self { thickness_mm: (solid_mm + void_mm) / 2.0, height_mm: force_z_mm - near_floor_mm.max(far_floor_mm) };
        // A corner of the part is as thin as a wall, but is held along its length.
        let along = Vec2::new(inward.y, -inward.x);
        let stands_free = |sense: f64| {
            let at_mm = face_mm + sense * section.height_mm / 2.0 * along;
            let top_at = |depth_mm: f64| workpiece.left_mm(at_mm + depth_mm * inward).map(|[_, top_mm]| top_mm);
            top_at(2.0 * void_mm).is_none_or(|top_mm| top_mm < halfway_mm)
        };
        (stands_free(1.0) && stands_free(-1.0)).then_some(section)
    }
}
