//! Rectangles, and fitting many of them into one.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Rectangle {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Rectangle {
    pub(super) fn sized(width: f64, height: f64) -> Self {
        Self { x: 0.0, y: 0.0, width, height }
    }

    /// From the origin to the far edges of all.
    pub(super) fn around(all: impl IntoIterator<Item = Self>) -> Self {
        all.into_iter().fold(Self::default(), |whole, it| {
            Self::sized(whole.width.max(it.right()), whole.height.max(it.bottom()))
        })
    }

    pub(super) fn right(self) -> f64 {
        self.x + self.width
    }

    pub(super) fn bottom(self) -> f64 {
        self.y + self.height
    }

    pub(super) fn middle(self) -> f64 {
        self.y + self.height / 2.0
    }
}

/// Width over height of the whole, as that of a screen.
const ASPECT: f64 = 1.6;

/// Moves each in turn as far up, then as far left, as it can go, and returns the whole.
pub(super) fn pack(mut all: Vec<&mut Rectangle>, gap: f64) -> Rectangle {
    let area: f64 = all.iter().map(|it| (it.width + gap) * (it.height + gap)).sum();
    let limit = all.iter().map(|it| it.width).fold((area * ASPECT).sqrt(), f64::max) + gap;
    // From each `x` up to the next, all is free below `y`.
    let mut skyline = vec![(0.0, 0.0)];
    for rectangle in &mut all {
        let width = rectangle.width + gap;
        let rest_on = |start: usize| {
            let x: f64 = skyline[start].0;
            let under = skyline[start..].iter().take_while(|(from, _)| *from < x + width);
            (x, under.map(|(_, y)| *y).fold(0.0, f64::max))
        };
        let spots = (0..skyline.len()).map(rest_on).filter(|(x, _)| x + width <= limit);
        let (x, y) = spots.min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default();
        (rectangle.x, rectangle.y) = (x, y);

        let start = skyline.partition_point(|(from, _)| *from < x);
        let end = skyline.partition_point(|(from, _)| *from <= x + width);
        let steps = [(x, rectangle.bottom() + gap), (x + width, skyline[end - 1].1)];
        skyline.splice(start..end, steps);
    }
    Rectangle::around(all.into_iter().map(|it| *it))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_rectangles_keep_their_gap_and_waste_little() {
        let side = |seed: u32, range: u32| f64::from(20 + seed * 7919 % range);
        let mut all: Vec<_> =
            (0..200).map(|it| Rectangle::sized(side(it, 301), side(it + 3, 97))).collect();
        let whole = pack(all.iter_mut().collect(), 5.0);

        let is_before =
            |a: &Rectangle, b: &Rectangle| a.right() + 5.0 <= b.x || a.bottom() + 5.0 <= b.y;
        for (index, one) in all.iter().enumerate() {
            assert!(all[..index].iter().all(|it| is_before(one, it) || is_before(it, one)));
        }
        let area: f64 = all.iter().map(|it| it.width * it.height).sum();
        assert!(area > whole.width * whole.height / 2.0);
    }
}
