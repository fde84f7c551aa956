package release

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/testenv"
)

func TestTheExportedGoInterfaceOnlyGrows(t *testing.T) {
	const root = "../.."
	var names []string
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != root && (entry.Name()[0] == '.' || slices.Contains([]string{"internal", "testdata"}, entry.Name())) {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil || file.Name.Name == "main" {
			return err
		}
		for _, name := range exported(file) {
			names = append(names, strings.TrimPrefix(filepath.ToSlash(filepath.Dir(path)), root+"/")+": "+name)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	testenv.Promised(t, "testdata/interface.txt", names)
}

func exported(file *ast.File) (names []string) {
	for _, declaration := range file.Decls {
		switch d := declaration.(type) {
		case *ast.FuncDecl:
			if owner := strings.TrimPrefix(fieldTypes(d.Recv), "*"); d.Name.IsExported() && owner == "" {
				names = append(names, "func "+d.Name.Name+signature(d.Type))
			} else if d.Name.IsExported() && ast.IsExported(owner) {
				names = append(names, fmt.Sprintf("method (%s) %s%s", fieldTypes(d.Recv), d.Name, signature(d.Type)))
			}
		case *ast.GenDecl:
			names = append(names, exportedOf(d)...)
		}
	}
	return names
}

func exportedOf(d *ast.GenDecl) (names []string) {
	var repeated *ast.ValueSpec
	for position, spec := range d.Specs {
		switch s := spec.(type) {
		case *ast.TypeSpec:
			if s.Name.IsExported() {
				names = append(names, typeLines(s)...)
			}
		case *ast.ValueSpec:
			if s.Values != nil || d.Tok == token.VAR {
				repeated = s
			}
			for i, name := range s.Names {
				line := strings.TrimSpace(fmt.Sprint(d.Tok, " ", name, " ", typeText(repeated.Type)))
				if d.Tok == token.CONST {
					line += " = " + strings.ReplaceAll(types.ExprString(repeated.Values[i]), "iota", fmt.Sprint(position))
				}
				if name.IsExported() {
					names = append(names, line)
				}
			}
		}
	}
	return names
}

// typeLines gives a struct a line for each field, since it may gain some. An interface is one
// line, since a new method breaks those who implement it.
func typeLines(s *ast.TypeSpec) []string {
	fields, ok := s.Type.(*ast.StructType)
	if !ok {
		return []string{"type " + s.Name.Name + " " + typeText(s.Type)}
	}
	lines := []string{"type " + s.Name.Name + " struct"}
	for _, field := range fields.Fields.List {
		if field.Names == nil {
			lines = append(lines, fmt.Sprintf("field %s embeds %s", s.Name, typeText(field.Type)))
		}
		for _, name := range field.Names {
			if name.IsExported() {
				lines = append(lines, fmt.Sprintf("field %s.%s %s", s.Name, name, typeText(field.Type)))
			}
		}
	}
	return lines
}

// typeText leaves out the names of parameters, which may change.
func typeText(e ast.Expr) string {
	switch t := e.(type) {
	case nil:
		return ""
	case *ast.FuncType:
		return "func" + signature(t)
	case *ast.InterfaceType:
		var methods []string
		for _, method := range t.Methods.List {
			methods = append(methods, strings.Trim(fmt.Sprint(method.Names), "[]")+strings.TrimPrefix(typeText(method.Type), "func"))
		}
		return "interface { " + strings.Join(slices.Sorted(slices.Values(methods)), "; ") + " }"
	}
	return types.ExprString(e)
}

func signature(f *ast.FuncType) string {
	return strings.TrimSuffix(fmt.Sprintf("(%s) (%s)", fieldTypes(f.Params), fieldTypes(f.Results)), " ()")
}

func fieldTypes(fields *ast.FieldList) string {
	if fields == nil {
		return ""
	}
	var each []string
	for _, field := range fields.List {
		each = append(each, slices.Repeat([]string{typeText(field.Type)}, max(len(field.Names), 1))...)
	}
	return strings.Join(each, ", ")
}
