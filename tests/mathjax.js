// Reads a JSON list of pages, and prints for each the errors that MathJax finds in its formulas.
const { mathjax } = require("mathjax-full/js/mathjax.js");
const { TeX } = require("mathjax-full/js/input/tex.js");
const { SVG } = require("mathjax-full/js/output/svg.js");
const { liteAdaptor } = require("mathjax-full/js/adaptors/liteAdaptor.js");
const { RegisterHTMLHandler } = require("mathjax-full/js/handlers/html.js");
require("mathjax-full/js/input/tex/AllPackages.js");

RegisterHTMLHandler(liteAdaptor());
const results = JSON.parse(require("fs").readFileSync(0, "utf8")).map((html) => {
  const errors = [];
  const InputJax = new TeX({
    packages: ["base", "ams", "boldsymbol", "unicode"],
    inlineMath: [["$", "$"]],
    processEscapes: true,
    formatError: (jax, error) => (errors.push(error.message), jax.formatError(error)),
  });
  const page = mathjax.document(html, { InputJax, OutputJax: new SVG() }).findMath().compile();
  return { errors, formulas: Array.from(page.math, (each) => each.math) };
});
console.log(JSON.stringify(results));
