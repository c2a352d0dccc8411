import mne
import numpy as np
import pytest

from dsp.head import grid_place, patch_covariance, position

CAP = mne.channels.make_standard_montage("easycap-M1")
SITES = [site for site in CAP.ch_names if not site.endswith(("9", "10"))]


def test_sites_lie_within_six_degrees_of_a_real_caps():
    theirs = np.array([CAP.get_positions()["ch_pos"][site] for site in SITES])
    cosines = (theirs * [position(site) for site in SITES]).sum(axis=1)
    assert (cosines / np.linalg.norm(theirs, axis=1)).min() > np.cos(np.radians(6))


def test_a_dipole_looks_as_it_does_in_mnes_even_sphere():
    info = mne.create_info(SITES, 128, "eeg")
    places = {site: 0.09 * position(site) for site in SITES}
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    sphere = mne.make_sphere_model(
        (0, 0, 0), 0.09, relative_radii=(0.9, 1), sigmas=(0.33, 0.33), verbose="error"
    )
    at = np.tile(0.09 * 0.65 * position("C3"), (3, 1))
    dipoles = mne.Dipole(np.arange(3.0), at, np.ones(3), np.eye(3), np.ones(3))
    field = mne.make_forward_dipole(dipoles, sphere, info, verbose="error")[0]["sol"]["data"]
    field = field - field.mean(axis=0)
    expected = field @ field.T * len(SITES) / (field**2).sum()
    ours = patch_covariance(SITES, ["C3"], 0.65, 0)
    np.testing.assert_allclose(ours, expected, atol=0.02 * expected.max())


@pytest.mark.parametrize("name", ["EOG1", "X3", "", "C"])
def test_other_names_are_refused(name):
    with pytest.raises(ValueError, match="not a site"):
        grid_place(name)
