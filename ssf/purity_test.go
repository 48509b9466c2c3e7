package ssf

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/inssp/inssp/internal/doctest"
)

var clockReaders = []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker", "WithTimeout", "WithDeadline"}

// clockReads lists the uses of the clock in a file, under whatever name it imports
// the packages time and context. A nil source is read from the path.
func clockReads(path string, source any) (found []string) {
	files := token.NewFileSet()
	file := must(parser.ParseFile(files, path, source, parser.SkipObjectResolution))
	var names []string
	for _, imported := range file.Imports {
		if name := strings.Trim(imported.Path.Value, `"`); name == "time" || name == "context" {
			if imported.Name != nil {
				name = imported.Name.Name
			}
			names = append(names, name)
		}
	}
	ast.Inspect(file, func(n ast.Node) bool {
		if s, ok := n.(*ast.SelectorExpr); ok && slices.Contains(clockReaders, s.Sel.Name) {
			if x, ok := s.X.(*ast.Ident); ok && slices.Contains(names, x.Name) {
				found = append(found, files.Position(s.Pos()).String()+": "+x.Name+"."+s.Sel.Name)
			}
		}
		return true
	})
	return found
}

func TestCoreReadsNoClock(t *testing.T) {
	if found := clockReads("x.go", `package x; import clock "time"; var a, b = clock.Now(), a.After(a)`); len(found) != 1 {
		t.Fatalf("in a file with one use of the clock, found %v", found)
	}
	for _, dir := range []string{"bcsm", "cvs", "ssf", "inap", "leg", "internal/fsm", "internal/ber"} {
		paths := must(filepath.Glob("../" + dir + "/*.go"))
		if len(paths) == 0 {
			t.Errorf("%s has no source files", dir)
		}
		for _, path := range slices.DeleteFunc(paths, func(p string) bool { return strings.HasSuffix(p, "_test.go") }) {
			for _, use := range clockReads(path, nil) {
				t.Errorf("%s reads the clock; take the time as an input", use)
			}
		}
	}
}

// A call outlives an upgrade only if the stored form stays readable. saved-call.json is
// what the first release wrote, and is never written again.
func TestSavedCall(t *testing.T) {
	w := newWorld(t.Fatalf)
	w.run("given apart")
	must(0, w.call.UnmarshalJSON([]byte(doctest.Read(t, "testdata/saved-call.json"))))
	w.run("continue DFC 1 | DFC 2 | Merge 3 2 | Continue")
	if paths := describePaths(w.sw.paths); paths != " 1=4" {
		t.Errorf("the restored call has paths%s", paths)
	}
	w.finish()
}
