<?php if ($unknown): ?>
  <p class="note">Left out, as not in the index: <?= h(implode(', ', $unknown)) ?></p>
<?php endif ?>
<?php if ($items === '' && isset($query)): ?>
  <p class="note">Try fewer words, or pick a suggestion as you type.</p>
<?php endif ?>
<ul class="hits"><?= $items ?></ul>
<?php if ($pages > 1): ?>
  <nav aria-label="Pages">
    <?php if ($page > 1): ?>
      <a rel="prev" href="?<?= h(http_build_query(['q' => $query, 'page' => $page - 1])) ?>">Previous</a>
    <?php endif ?>
    <span>Page <?= $page ?> of <?= $pages ?></span>
    <?php if ($page < $pages): ?>
      <a rel="next" href="?<?= h(http_build_query(['q' => $query, 'page' => $page + 1])) ?>">Next</a>
    <?php endif ?>
  </nav>
<?php endif ?>
