package ssf

import (
	"testing"

	"github.com/inssp/inssp/cvs"
)

func TestMergeMovesLegsAndReleaseConditions(t *testing.T) {
	s := state{View: offeredView()}
	v := &s.View
	v.Segments = append(v.Segments, cvs.Segment{ID: 2}, cvs.Segment{ID: 3, Resource: &cvs.Resource{Line: 3, ReleaseWith: 1}})
	s.mergeSegments(1, 2)
	if v.Segment(1) != nil || len(v.LegsIn(2)) != 2 || v.Segment(3).Resource.ReleaseWith != 2 {
		t.Errorf("got %+v", v)
	}
}
