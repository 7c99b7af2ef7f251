//! A controller that stops at each line lets the frame spring into the wall wherever the shift bends. So the plan pushes
//! toward a wall only as far as lasts through a stop.
//!
//! A straight cut that begins before its wall can do better, since a stop there marks nothing. Its first line gets the
//! length that leaves least material. Between its two stops, it pushes as far as the cut asks for at its true speed.

use super::sample_point::SamplePoint;
use super::sampler::Sampler;
use super::sizing::gap_beside_mm;
use super::stretch::Stretch;
use crate::part::TOUCH_MM;
use crate::path::{Interval, Vec3, left_of};
use crate::programmed::Programmed;
use crate::stock::Profile;

/// A take-up of backlash adds a stop within this of a corner.
const TAKE_UP_MM: f64 = 0.3;

/// One sample of the move. All pushes are toward the wall.
struct WallSample {
    travelled_mm: f64,
    /// Between the tool's side and the part.
    gap_mm: f64,
    /// The least gap anywhere on the tool's round side.
    least_gap_mm: f64,
    /// What the cut asks for if the machine runs through this place, and if it stops here.
    running_mm: f64,
    lasting_mm: f64,
    /// How far the cut then pushes each slide across its backlash.
    pushed: Vec3,
    /// The wall that must not be overcut is on the other side.
    faces_away: bool,
}

/// A line from the first place to the `last`.
struct Line {
    last: usize,
    push_mm: Interval,
    pushed: Vec3,
    /// By how much it lessens the square of the material that is left, summed along the wall.
    gain_mm3: f64,
}

/// Gives `stretch` one long first line, if that corrects more than its samples do.
pub fn lengthen_first_line(sampler: &Sampler, stretch: &mut Stretch) {
    let Some(wall) = Wall::beside(sampler, stretch).filter(|_| may_run_through(sampler, stretch)) else { return };
    let places = places(sampler, stretch, &wall);
    let lines = (2..places.len()).filter_map(|last| Line::along(&places[..=last]));
    let Some(line) = lines.max_by(|a, b| a.gain_mm3.total_cmp(&b.gain_mm3)).filter(|line| line.gain_mm3 > 0.0) else {
        return;
    };
    let rise_mm = stretch.samples[..=line.last].iter().map(|sample| sample.local_mm.z).fold(f64::MIN, f64::max);
    stretch.drop_samples(1..line.last);
    for (end, push_mm) in stretch.samples.iter_mut().zip(line.push_mm.ends()) {
        (end.local_mm.y, end.local_mm.z, end.cut.pushed) = (wall.side * push_mm, rise_mm, line.pushed);
    }
}

/// Whether it is one straight move that no other correction would split.
fn may_run_through(sampler: &Sampler, stretch: &Stretch) -> bool {
    let ([block], model) = (stretch.moves, sampler.model) else { return false };
    let (mv, path) = (block.mv(), block.path());
    let is_plain = !stretch.is_dropped && stretch.samples.len() > 2 && mv.comp.is_none() && path.arc().is_none();
    let unevenness = model.touched_off(&mv.setting).unevenness(path.point(0.5), path.length_mm());
    let is_straight = unevenness.is_straight_over(path.length_mm(), 1e-3 * model.machine.tolerance_um / 4.0);
    is_plain && is_straight && sampler.schedule.is_none() && model.loops.is_none()
}

/// The point with the speed that it has if the move stops only at its ends.
fn unsplit<'a>(point: &SamplePoint<'a>) -> SamplePoint<'a> {
    let is_at_a_stop = point.from_corner_mm.min(point.to_corner_mm) < TAKE_UP_MM;
    if is_at_a_stop { *point } else { SamplePoint { slowest_mm_per_s: point.unsplit_mm_per_s, ..*point } }
}

/// The wall of the part that a stretch follows.
struct Wall<'a> {
    programmed: &'a Programmed,
    /// The pushes count from CAM's path, so the gaps count from CAM's tool.
    tool: Profile,
    /// 1 on the left of the feed, and -1 on the right.
    side: f64,
    inward: Vec3,
}

impl<'a> Wall<'a> {
    /// At its middle. It is looked for only on a controller that stops.
    fn beside(sampler: &Sampler<'a>, stretch: &Stretch) -> Option<Self> {
        let block = stretch.moves.first().filter(|block| block.block.stops_at_each_piece(sampler.model.machine))?;
        let tool = Profile::programmed(sampler.model.job.tool(block.mv().setting.tool?)?, None)?;
        let middle = stretch.samples.iter().find(|sample| sample.point.from_corner_mm >= sample.point.to_corner_mm)?;
        let side = middle.cut.wall_side;
        let wall = Self { programmed: sampler.programmed?, tool, side, inward: side * left_of(middle.point.heading)? };
        (side != 0.0 && tool.leaves_straight_walls()).then_some(wall)
    }

    fn gap_mm(&self, point: &SamplePoint) -> f64 {
        gap_beside_mm(self.programmed, &point.place(&self.tool), self.inward)
    }
}

fn places(sampler: &Sampler, stretch: &Stretch, wall: &Wall) -> Vec<WallSample> {
    let points: Vec<SamplePoint> = stretch.samples.iter().map(|sample| unsplit(&sample.point)).collect();
    let cuts = sampler.each(&points, |point, probe| sampler.sample(point, probe));
    let gaps_mm: Vec<f64> = points.iter().map(|point| wall.gap_mm(point)).collect();

    let mut places = Vec::with_capacity(points.len());
    for (index, (point, cut)) in points.iter().zip(&cuts).enumerate() {
        places.push(WallSample {
            travelled_mm: point.travelled_mm,
            gap_mm: gaps_mm[index],
            least_gap_mm: least_gap_mm(&points, &gaps_mm, index, wall.tool.radius_mm),
            running_mm: cut.shift_mm.dot(&wall.inward),
            lasting_mm: wall.side * stretch.samples[index].local_mm.y,
            pushed: cut.pushed,
            faces_away: cut.wall_side == -wall.side,
        });
    }
    places
}

/// How far the tool at the point `index` can move toward the wall. Its side curves away, so it has more room beside a wall
/// that begins ahead of it or has ended behind it.
fn least_gap_mm(points: &[SamplePoint], gaps_mm: &[f64], index: usize, radius_mm: f64) -> f64 {
    let here_mm = points[index].travelled_mm;
    let first = points.partition_point(|point| point.travelled_mm < here_mm - radius_mm).saturating_sub(1);
    let mut least_mm = gaps_mm[index];
    for start in first..points.len() - 1 {
        let between_mm = Interval::new(points[start].travelled_mm, points[start + 1].travelled_mm);
        if between_mm.start > here_mm + radius_mm {
            break;
        }
        // The wall may end anywhere between two samples.
        let along_mm = between_mm.clamp(here_mm) - here_mm;
        least_mm = least_mm.min(gaps_mm[start].min(gaps_mm[start + 1]) + along_mm.powi(2) / (2.0 * radius_mm));
    }
    least_mm
}

impl Line {
    /// The one that pushes furthest along these `places`, and overcuts at none of them.
    fn along(places: &[WallSample]) -> Option<Self> {
        let (first, last) = (places.first()?, places.last()?);
        let on_wall = || places.iter().filter(|place| place.gap_mm < TOUCH_MM);
        // A slide that changes its flank takes a line of its own.
        let pushed = on_wall().next()?.pushed;
        if on_wall().any(|place| place.pushed != pushed || place.faces_away) {
            return None;
        }
        let travelled_mm = Interval::new(first.travelled_mm, last.travelled_mm);
        let most_mm = |place: &WallSample| place.running_mm + place.least_gap_mm;
        let most_at_a_stop_mm = |place: &WallSample| place.lasting_mm + place.least_gap_mm;

        let end_mm = places.iter().map(most_mm).fold(most_at_a_stop_mm(last), f64::min);
        let largest_mm = on_wall().map(|place| place.running_mm).fold(f64::MIN, f64::max);
        let mut start_mm = largest_mm.min(most_at_a_stop_mm(first));
        for place in places.iter().filter(|place| place.travelled_mm < last.travelled_mm) {
            start_mm =
                start_mm.min(end_mm + (most_mm(place) - end_mm) / (1.0 - travelled_mm.share_of(place.travelled_mm)));
        }
        let push_mm = Interval::new(start_mm, end_mm);

        let mut gain_mm3 = 0.0;
        for pair in places.windows(2).filter(|pair| pair[0].gap_mm < TOUCH_MM) {
            let remaining_mm = |push_mm: f64| pair[0].running_mm - push_mm;
            let own_mm = push_mm.at(travelled_mm.share_of(pair[0].travelled_mm));
            let length_mm = pair[1].travelled_mm - pair[0].travelled_mm;
            gain_mm3 += (remaining_mm(pair[0].lasting_mm).powi(2) - remaining_mm(own_mm).powi(2)) * length_mm;
        }
        // A line that leans away from the wall would cut into whatever lies on the other side.
        (start_mm >= 0.0 && end_mm >= 0.0).then_some(Self { last: places.len() - 1, push_mm, pushed, gain_mm3 })
    }
}
