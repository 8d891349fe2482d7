<?php $names = [24 => 'Title', 26 => 'Imprint', 30 => 'Extent', 50 => 'Notes', 69 => 'Subjects', 70 => 'Author', 83 => 'Abstract'] ?>
<ul class="hits"><?= $card ?></ul>
<table>
  <?php foreach ($record as $tag => $text): ?>
    <tr><th scope="row"><code>v<?= $tag ?></code> <?= $names[$tag] ?? '' ?></th><td><?= h($text) ?></td></tr>
  <?php endforeach ?>
</table>
<form id="try" action="#try">
  <h2><label for="format">Try a format on this record</label></h2>
  <input type="hidden" name="mfn" value="<?= $mfn ?>">
  <textarea id="format" name="format" rows="3" spellcheck="false" autocapitalize="off"><?= h($source) ?></textarea>
  <button>Run</button>
  <pre id="output" class="<?= $failed ? 'error' : 'result' ?>"><?= "\n" . h($output) ?></pre>
</form>
