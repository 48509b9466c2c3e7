package ari

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/inssp/inssp/leg"
)

var (
	quotedName = regexp.MustCompile(`(^|,)\s*"(?:[^"\\]|\\.)*"`)
	addressed  = regexp.MustCompile(`(?i)<(?:sips?|tel):([^@;?>]*)([^,]*)`)
	separators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")
)

// entry is one address of a header, with its parameters and its URI's.
type entry struct{ number, params string }

const maxEntries = 32

func entries(header string) (list []entry) {
	for _, m := range addressed.FindAllStringSubmatch(quotedName.ReplaceAllString(header, ","), maxEntries) {
		number, _ := url.PathUnescape(m[1])
		if number = separators.Replace(number); !dialable(number) {
			number = ""
		}
		list = append(list, entry{number, m[2]})
	}
	return list
}

// param finds a parameter, of a header or of a URI in it, in lower case.
func param(text, name string) string {
	for item := range strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return strings.ContainsRune(";?&@>,", r) }) {
		if key, value, ok := strings.Cut(item, "="); ok && strings.TrimSpace(key) == name {
			return strings.Trim(value, `" `)
		}
	}
	return ""
}

func (e entry) party() leg.Party {
	privacy := param(e.params, "privacy")
	return leg.Party{Number: e.number, Withheld: e.number != "" && privacy != "" && privacy != "off" && privacy != "none"}
}

// merge prefers what a header says, but keeps a number private.
func merge(known *leg.Party, p leg.Party) {
	if p.Number != "" {
		p.Withheld = p.Withheld || known.Withheld && known.Number == p.Number
		*known = p
	}
}

// readDiversion reads RFC 5806's header, in which the last diversion is first.
func readDiversion(s *leg.Setup, header string) {
	list := entries(header)
	if len(list) == 0 {
		return
	}
	r, count := &s.Redirection, uint64(0)
	for _, e := range list {
		n, _ := strconv.ParseUint(param(e.params, "counter"), 10, 8)
		count += max(n, 1)
	}
	merge(&r.From, list[0].party())
	if len(list) > 1 {
		merge(&r.Original, list[len(list)-1].party())
	}
	r.Reason, r.Count = parseReason(param(list[0].params, "reason")), uint8(min(count, 255))
}

// writeDiversion writes the header that Asterisk cannot: that of a number that
// is withheld.
func writeDiversion(s *leg.Setup) string {
	r := s.Redirection
	if !r.From.Withheld || digits(r.From.Number) == "" {
		return ""
	}
	return fmt.Sprintf("<%s>;reason=%s;counter=%d;privacy=full", uri(r.From.Number), reasonOf(r).diversion, max(r.Count, 1))
}

// uri is for a number whose host is not known.
func uri(number string) string { return uriAt(digits(number), unknownHost) }

const unknownHost = "unknown.invalid"

func uriAt(user, host string) string {
	return "sip:" + strings.ReplaceAll(user, "#", "%23") + "@" + host + ";user=phone"
}

// readHistory reads RFC 7044's header. An entry with a cause (RFC 4458) is the
// target of a diversion from the entry before it.
func readHistory(s *leg.Setup, header string) {
	list := entries(header)
	r, count := &s.Redirection, uint8(0)
	for i := 1; i < len(list); i++ {
		cause := param(list[i].params, "cause")
		if cause == "" || cause == "380" { // 380 is a translated service number (RFC 8119)
			continue
		}
		if count++; count == 1 {
			merge(&r.Original, list[i-1].party())
		}
		merge(&r.From, list[i-1].party())
		r.Reason, r.Count = parseReason(cause), max(r.Count, count)
	}
}

// writeHistory carries the original called number, which Diversion as Asterisk
// writes it does not.
func writeHistory(s *leg.Setup) string {
	r := s.Redirection
	if digits(r.Original.Number) == "" {
		return ""
	}
	parties := []leg.Party{r.Original, r.From, {Number: s.Called}}
	if digits(r.From.Number) == "" || r.From.Number == r.Original.Number {
		parties[1] = leg.Party{Number: r.Original.Number, Withheld: r.Original.Withheld || r.From.Withheld}
		parties = parties[1:]
	}
	items, index := make([]string, len(parties)), "1"
	for i, p := range parties {
		target, params := uri(p.Number), ";index="+index
		if i > 0 {
			why := reasons[0]
			if i == len(parties)-1 {
				why = reasonOf(r)
			}
			target += ";cause=" + why.cause
			params += ";mp=" + strings.TrimSuffix(index, ".1")
		}
		if p.Withheld {
			target += "?Privacy=history"
		}
		items[i], index = "<"+target+">"+params, index+".1"
	}
	return strings.Join(items, ",")
}

// A charge area (TTC JT-Q763) is an octet of odd/even and kind, then digits.
const chargeAreaCode = 1

// readAccessNetwork takes the charge area code from RFC 7315's header.
func readAccessNetwork(s *leg.Setup, header string) {
	if len(s.Forward.ChargeArea) == 0 {
		s.Forward.ChargeArea = bcd(chargeAreaCode, param(header, "operator-specific-gi"))
	}
}

func writeAccessNetwork(s *leg.Setup) string {
	area := s.Forward.ChargeArea
	if len(area) < 2 || area[0]&0x7f != chargeAreaCode {
		return ""
	}
	var code []byte
	for _, b := range area[1:] {
		code = append(code, '0'+b&0xf, '0'+b>>4)
	}
	if code = code[:len(code)-int(area[0]>>7)]; !numberPattern.Match(code) {
		return ""
	}
	return "GSTN;operator-specific-GI=" + string(code) + ";network-provided"
}

// bcd packs up to nine digits as ISUP does, after an octet with their parity.
func bcd(first byte, number string) leg.Octets {
	if !numberPattern.MatchString(number) {
		return nil
	}
	o := make(leg.Octets, 1+(len(number)+1)/2)
	o[0] = first | byte(len(number)%2)<<7
	for i := range len(number) {
		o[1+i/2] |= (number[i] - '0') << (4 * (i % 2))
	}
	return o
}

// categories maps the cpc parameter to ITU-T Q.763, 3.11.
var categories = map[string]uint8{"unknown": 0, "operator": 9, "ordinary": 10, "priority": 11, "data": 12, "test": 13, "payphone": 15}

// The tags of a carrier information transfer (TTC JT-Q763).
const (
	chosenCarrier = 0xfd
	carrierCode   = 0xfe
)

// readStandardHeaders adds what the headers that the inbound subroutine passed
// say. The variables have been read, and win.
func readStandardHeaders(s *leg.Setup, passed map[string]string) {
	for _, value := range strings.FieldsFunc(strings.ToLower(passed["Privacy"]), func(r rune) bool { return r < 'a' || r > 'z' }) {
		if value == "id" || value == "user" || value == "header" {
			s.Calling.Withheld = true
		}
	}
	if passed["DIVERSION"]+passed["HISTORY_INFO"] == "" {
		readHistory(s, passed["History-Info"])
		readDiversion(s, passed["Diversion"])
	}
	readAccessNetwork(s, passed["P-Access-Network-Info"])
	for _, e := range entries(cmp.Or(strings.Trim(passed["P-Asserted-Identity"], ","), passed["From"])) {
		if category, ok := categories[param(e.params, "cpc")]; ok && s.Forward.Category == nil {
			s.Forward.Category = &category
		}
	}
	// RFC 4694: a global code has the country code before a separator.
	cic := param(passed["URI"], "cic")
	if strings.HasPrefix(cic, "+") {
		_, cic, _ = strings.Cut(cic, "-")
	}
	if code := bcd(0, separators.Replace(cic)); code != nil && len(s.Forward.Carrier) == 0 {
		s.Forward.Carrier = append(leg.Octets{0, chosenCarrier, byte(len(code) + 2), carrierCode, byte(len(code))}, code...)
	}
}
